"""One delivery year, settled from scratch under one rulebook."""

from tests.model.capability import Group
from tests.model.compliance import compliance_parts
from tests.model.dispatches import all_dispatches
from tests.model.distribution import distribution_parts
from tests.model.excuses import excused_registrations
from tests.model.money import Accrual, resource_key
from tests.model.performance import Performance
from tests.model.portfolio import Year, penalty_rate
from tests.model.proposals import proposal_parts
from tests.model.withholding import Withholding


def deficiency_part(resource):
    rate = resource.year.ucap_factor * penalty_rate([resource])
    by_day = {day: mw * rate for day, mw in resource.deficiency.items() if mw}
    return Accrual(resource_key(resource, "deficiency"), resource.year.june, by_day)


class Settlement:
    """Every part of every charge, given the facts, the months closed and the MW carried in."""

    def __init__(self, facts, months_closed, rulebook, carried_in):
        self.year = year = Year(facts, rulebook)
        self.last_closed = year.june + months_closed - 1
        self.dispatches = all_dispatches(year)
        self.performance = Performance(year, self.dispatches)
        excused = excused_registrations(self.dispatches)
        groups = [Group(resources, excused) for resources in year.groups().values()]
        self.groups = [group for group in groups if group.members]
        self.withholding = Withholding(year, self.performance, carried_in)
        self.parts = [
            *(deficiency_part(resource) for resource in year.resources),
            *self.performance.parts(),
            *compliance_parts(year, self.dispatches),
            *(group.part(self.last_closed) for group in self.groups),
            *proposal_parts(year, self.performance),
            *self.withholding.parts,
        ]
        self.parts += list(distribution_parts(year, self.parts))
