"""The lines that closing a month issues, for charges, revenue and payouts alike."""

from tests.model.clock import month_name
from tests.model.money import summed


class Statement:
    """The lines of all closed months, each as (month, what it is for, line, amount)."""

    def __init__(self):
        self.lines = []
        self._billed = {}  # all that was billed, for each thing that ever had a line

    def issue(self, month, parts):
        """Add a month's lines, given each part with the thing that it is billed under."""
        billable = [(name, part) for name, part in parts if part.billable <= month]
        due_now = summed((name, part.through(month)) for name, part in billable)
        due_before = summed((name, part.through(month - 1)) for name, part in billable)
        for name in {*due_now, *due_before, *self._billed}:
            current = due_now.get(name, 0) - due_before.get(name, 0)
            earlier = due_before.get(name, 0) - self._billed.get(name, 0)
            label = "adjustment" if name in self._billed else "catch_up"
            for line, amount in (("current", current), (label, earlier)):
                if amount:
                    self.lines.append((month_name(month), name, line, amount))
                    self._billed[name] = self._billed.get(name, 0) + amount
