"""The model's commands and reports. Amounts are dollars, positive when the account pays."""

from datetime import date
from fractions import Fraction

from tests.model.attribution import attributed
from tests.model.billing import Statement
from tests.model.clock import month_of
from tests.model.compliance import allocate
from tests.model.facts import Facts
from tests.model.locations import all_duties
from tests.model.money import Accrual, Key, summed, to_cents
from tests.model.payouts import all_payouts, revenue_part
from tests.model.settlement import Settlement

DAILY_KINDS = ("test_failure", "deficiency", "event_penalty", "withholding")


def _charge_of(part, rulebook):
    """What a part is billed under. An account has one distribution for each kind of funding."""
    if rulebook == "test-rate" and part.key.kind == "non_pai":  # whichever dispatch is the worst
        return part.key._replace(dispatch=None), None
    return part.key, part.funding if part.key.kind == "distribution" else None


class Model:
    """A ledger of one delivery year. It trusts its input: nothing is ever refused.

    `previous` is the model of the year before. Each is given only its own year's rows.
    """

    def __init__(self, previous=None):
        self._previous = previous
        self._facts = Facts()
        self._months_closed = 0
        self._charges, self._revenue, self._payouts = Statement(), Statement(), Statement()
        self._settlements = {}

    def apply(self, book):
        """Add a book: {table: [{column: text}]}. A row with a known key is a correction."""
        self._facts.apply(book)
        self._settlements.clear()

    def void(self, table, key_columns):
        """Remove the row with this key, if there is one."""
        self._facts.void(table, key_columns)
        self._settlements.clear()

    def close(self, month):
        """Close every open month through `month`, written like 2027-10."""
        june = self.settlement().year.june
        months = range(june + self._months_closed, month_of(date.fromisoformat(f"{month}-01")) + 1)
        # An untested group is billable only after its window has closed, so settling
        # once, as of the last of these months, serves for all of them.
        self._months_closed += len(months)
        self._settlements.clear()
        year, parts = self.settlement().year, self.settlement().parts
        charges = [(_charge_of(part, year.rulebook), part) for part in parts]
        revenue = [((each.seller, each.name), revenue_part(each)) for each in year.resources]
        payouts = [(each.key, each.part()) for each in self._all_payouts()]
        for each in months:
            self._charges.issue(each, charges)
            self._revenue.issue(each, revenue)
            self._payouts.issue(each, payouts)

    def settlement(self, rulebook=None):
        """The working behind the reports, for looking into a disagreement."""
        carried = self._previous.settlement(rulebook).withholding.carried if self._previous else {}
        key = rulebook, frozenset(carried.items())
        if key not in self._settlements:
            self._settlements[key] = Settlement(self._facts, self._months_closed, rulebook, carried)
        return self._settlements[key]

    def charges(self, rulebook=None):
        """(account, kind, zone, product, resource, dispatch) -> the whole year's amount."""
        return summed((tuple(part.key), part.total()) for part in self.settlement(rulebook).parts)

    def statement(self):
        """(month, account, kind, line) -> amount, over all closed months."""
        return summed(
            ((month, key.account, key.kind, line), amount)
            for month, (key, _), line, amount in self._charges.lines
        )

    def daily(self, rulebook=None):
        """(ISO date, account, kind) -> the day's accrual."""
        return summed(
            ((day.isoformat(), part.key.account, part.key.kind), amount)
            for part in self.settlement(rulebook).parts
            if isinstance(part, Accrual) and part.key.kind in DAILY_KINDS
            for day, amount in part.rounded_days()
        )

    def positions(self, rulebook=None):
        """(dispatch, registration) -> (committed, reduction, position, allocated or None) MW."""
        positions = {}
        for dispatch in self.settlement(rulebook).dispatches:
            allocated = allocate(dispatch)
            for call in dispatch.assessed:
                measured = call.mean_commitment(), call.mean_reduction(), call.position()
                positions[dispatch.name, call.registration.name] = (*measured, allocated.get(call))
        return positions

    def tests(self, rulebook=None):
        """(account, zone, product) -> (status, shortfall in UCAP MW, daily rate)."""
        settled = self.settlement(rulebook)
        return {
            each.key: (*each.outcome(settled.last_closed), each.rate) for each in settled.groups
        }

    def locations(self, rulebook=None):
        """(account, event, registration, location) -> (owed, delivered, shortfall) kWh."""
        return {
            (duty.resource.seller, duty.event, duty.registration.name, duty.location): (
                duty.owed_kwh,
                duty.delivered_kwh,
                duty.shortfall_kwh,
            )
            for duty in all_duties(self.settlement(rulebook))
        }

    def attribution(self, rulebook=None):
        """A seller's keys in `charges`, each followed by a location or None -> the amount."""
        duties = list(all_duties(self.settlement(rulebook)))
        return summed(
            ((*key, location), share)
            for key, amount in self.charges(rulebook).items()
            if Key(*key).kind != "distribution"
            for location, share in attributed(Key(*key), amount, duties).items()
        )

    def _all_payouts(self, rulebook=None):
        settled = self.settlement(rulebook)
        return all_payouts(settled.year, all_duties(settled), self.attribution(rulebook))

    def payouts(self, rulebook=None):
        """(account, customer or None, location) -> (value, performance, charges, amount)."""
        return {
            each.key: (
                to_cents(each.value()),
                each.performance,
                each.charges,
                to_cents(each.amount()),
            )
            for each in self._all_payouts(rulebook)
        }

    def lacking_contracts(self):
        """(account, location) of each location with no contract, whose seller has some."""
        payouts = self._all_payouts()
        sellers = {each.seller for each in payouts if each.contract}
        sellers |= {row.seller for row in self._facts.rows("contracts")}
        return {
            (each.seller, each.location)
            for each in payouts
            if not each.contract and each.seller in sellers
        }

    def payout_statement(self):
        """(month, account, customer, location, line) -> amount, over all closed months."""
        return summed(
            ((month, *key, line), amount) for month, key, line, amount in self._payouts.lines
        )

    def earnings(self):
        """Column -> (month, seller) -> the sum of that month's lines."""
        revenue, payouts = (
            summed(((month, seller), amount) for month, (seller, *_), _, amount in each.lines)
            for each in (self._revenue, self._payouts)
        )
        charges = summed(
            ((month, account), amount)
            for (month, account, kind, _), amount in self.statement().items()
            if kind != "distribution"
        )
        costs = [(key, -amount) for each in (charges, payouts) for key, amount in each.items()]
        net = summed([*revenue.items(), *costs])
        return {"revenue": revenue, "charges": charges, "payouts": payouts, "net": net}

    def stop_loss(self, rulebook=None):
        """Resource -> (limit, charged, waived)."""
        performance = self.settlement(rulebook).performance
        charged = summed(
            (resource, to_cents(amount)) for (_, resource, _), amount in performance.charged.items()
        )
        return {
            resource.name: (
                to_cents(limit),
                charged.get(resource, Fraction(0)),
                to_cents(performance.waived[resource]),
            )
            for resource, limit in performance.limits.items()
        }
