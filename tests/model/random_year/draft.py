"""A book under construction, and the dice that fill it."""

from datetime import datetime

from tests.model.clock import EASTERN, days_of, instant, local
from tests.model.facts import Facts
from tests.model.portfolio import Year

YEARLY_TABLES = (
    "years",
    "zones",
    "commitments",
    "registrations",
    "locations",
    "obligations",
    "load_shares",
)


def at(day, hour, minute=0):
    """The instant of an Eastern clock time."""
    return instant(f"{day} {hour:02}:{minute:02}")


def stamp(minute):
    """Write an instant in Eastern time, with an offset only in the hour that repeats."""
    moment = local(minute)
    other = datetime.combine(moment.date(), moment.time(), EASTERN).replace(fold=1 - moment.fold)
    if other.utcoffset() != moment.utcoffset():
        return moment.isoformat(timespec="minutes")
    return f"{moment:%Y-%m-%d %H:%M}"


def decimal(value, places=3):
    return f"{float(value):.{places}f}"


def as_row(columns):
    """Python values as CSV text. `since` stands for the column `from`."""

    def text(value):
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return "|".join(value)
        return "" if value is None else str(value)

    return {"from" if name == "since" else name: text(value) for name, value in columns.items()}


class Draft:
    """Collects rows, and shows later steps what the earlier ones made."""

    def __init__(self, rng, first_year, suffix=""):
        self.rng, self.first_year, self.suffix = rng, first_year, suffix
        self.days = days_of(first_year)
        self.book = {}
        self.facts = Facts()
        self._year = None

    def add(self, table, **columns):
        if table in YEARLY_TABLES:
            name = f"{self.first_year}/{(self.first_year + 1) % 100:02}"
            columns = {"delivery_year": name, **columns}
        row = as_row(columns)
        self.book.setdefault(table, []).append(row)
        self._record(table, row)

    def amend(self, table, row, **columns):
        """Change columns of a row that was added, other than those of its key."""
        row |= as_row(columns)
        self._record(table, row)

    def _record(self, table, row):
        self.facts.apply({table: [row]})
        if table in YEARLY_TABLES:
            self._year = None

    def next_name(self, table, prefix):
        """A name for a test, retest or substitution, which no other year may have."""
        return f"{prefix}{len(self.book.get(table, [])) + 1}{self.suffix}"

    def year(self):
        self._year = self._year or Year(self.facts)
        return self._year

    def chance(self, probability):
        return self.rng.random() < probability

    def maybe(self, probability, value):
        return value if self.chance(probability) else None

    def pick(self, *options):
        return self.rng.choice(options)

    def some(self, options, most):
        return self.rng.sample(options, self.rng.randint(1, min(most, len(options))))

    def number(self, low, high, places=2):
        return decimal(self.rng.uniform(low, high), places)

    def date_range(self):
        """A first and last day inside the year. Either may be None, for the year's own."""
        first, last = sorted(self.rng.sample(self.days[1:-1], 2))
        return self.pick((first, last), (first, None), (None, last))
