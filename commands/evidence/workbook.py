"""A derivation as a workbook of live formulas, so that a spreadsheet recomputes the amount."""

import io
from decimal import Decimal
from fractions import Fraction
from typing import Any

from commands.evidence.check import NUDGES, evaluate
from commands.output import new_workbook
from ledger.errors import Refused

_HEADINGS = ("Step", "What", "Value", "Unit", "drledger's value", "Clause", "Source")
_WIDTHS = (8, 70, 18, 10, 18, 44, 70)
_FIRST_ROW = 6
_MOST_ROWS = 1_000_000
_TERMS_TO_A_FORMULA = 200
_FUNCTIONS = {"sum": "SUM", "max": "MAX", "min": "MIN"}


def workbook(document: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    with new_workbook(buffer) as book:
        sheet = book.add_worksheet("Calculation")
        bold, leaf = book.add_format({"bold": True}), book.add_format({"font_color": "#0000C0"})
        writer = _Writer(sheet, leaf)
        for step in document["steps"]:
            writer.add(step)
        sheet.write_string(0, 0, document["id"], bold)
        if document["amount"] is not None:
            amount, root = Decimal(document["amount"]), writer.cells[document["root"]]
            how = "Recomputed here" if document["recomputed"] else "As issued, and not recomputed"
            sheet.write_column(1, 1, [how, "drledger's amount", "Difference"], bold)
            sheet.write_formula(1, 2, f"={root}", bold, amount)
            sheet.write_number(2, 2, amount)
            sheet.write_formula(3, 2, "=ROUND(C2-C3,6)", None, 0)
        sheet.write_row(_FIRST_ROW - 1, 0, _HEADINGS, bold)
        sheet.freeze_panes(_FIRST_ROW, 0)
        for index, width in enumerate(_WIDTHS):
            sheet.set_column(index, index, width)
    return buffer.getvalue()


class _Writer:
    def __init__(self, sheet: Any, leaf_format: Any) -> None:
        self._sheet, self._leaf_format, self._row = sheet, leaf_format, _FIRST_ROW
        self.cells: dict[str, str] = {}
        self._values: dict[str, Fraction] = {}

    def add(self, step: dict[str, Any]) -> None:
        sheet = self._sheet
        formula = self._formula(step["expression"]) if step["expression"] else None
        row = self._next_row()
        if step["value"] is not None:
            value = Decimal(step["value"])
            if formula is None:
                sheet.write_number(row, 2, value, self._leaf_format)
            else:
                sheet.write_formula(row, 2, f"={formula}", None, float(value))
            sheet.write_number(row, 4, value)
            self.cells[step["id"]], self._values[step["id"]] = f"C{row + 1}", Fraction(value)
        source = step["source"] and "event {position}, {file} row {row}, by {actor}".format(
            **step["source"]
        )
        texts = {0: step["id"], 1: step["label"], 3: step["unit"], 5: step["clause"], 6: source}
        for column, text in texts.items():
            sheet.write_string(row, column, (text or "").replace(" row None", ""))

    def _next_row(self) -> int:
        if self._row >= _MOST_ROWS:
            raise Refused(
                "The derivation has more steps than a sheet has rows. Choose a seller's own charge."
            )
        self._row += 1
        return self._row - 1

    def _formula(self, expression: dict[str, Any]) -> str:
        if "op" not in expression:
            return (
                self.cells[expression["step"]]
                if "step" in expression
                else f"({expression['number']})"
            )
        operator, terms = expression["op"], [self._formula(one) for one in expression["args"]]
        if operator in _FUNCTIONS:
            return self._of_many(_FUNCTIONS[operator], terms)
        if operator in ("round", "truncate"):
            nudge = _nudge(operator, abs(evaluate(expression["args"][0], self._values)))
            cell, function = self._aside(terms[0]), "ROUND" if operator == "round" else "TRUNC"
            return f"{function}({cell}+SIGN({cell})*{nudge:.12f},2)"
        return f"(-{terms[0]})" if operator == "negate" else f"({operator.join(terms)})"

    def _of_many(self, function: str, terms: list[str]) -> str:
        """A formula's length is limited, so long ones are built up in rows of their own."""
        terms = [term if len(term) <= 30 else self._aside(term) for term in terms]
        while len(terms) > _TERMS_TO_A_FORMULA:
            starts = range(0, len(terms), _TERMS_TO_A_FORMULA)
            parts = (",".join(terms[start : start + _TERMS_TO_A_FORMULA]) for start in starts)
            terms = [self._aside(f"{function}({part})") for part in parts]
        text = f"{function}({','.join(terms)})"
        return text if len(text) <= 1_000 else self._aside(text)

    def _aside(self, formula: str) -> str:
        row = self._next_row()
        self._sheet.write_string(row, 1, "working")
        self._sheet.write_formula(row, 2, f"={formula}", None, "")
        return f"C{row + 1}"


def _nudge(operator: str, size: Fraction) -> float:
    """What to add before rounding: the 1e-9 of rule 1.3, where binary floats can tell.

    Closer than that to the edge of a cent, it is what keeps the value on its exact side.
    """
    tolerance, edge = (NUDGES[operator], Fraction(1, 200) if operator == "round" else 0)
    past_the_edge = (size + tolerance - edge + Fraction(1, 200)) % Fraction(1, 100) - Fraction(
        1, 200
    )
    noise = max(Fraction(1, 10**7), size / 10**13)
    if abs(past_the_edge) >= noise:
        return float(tolerance)
    return float(noise if past_the_edge >= 0 else -noise)
