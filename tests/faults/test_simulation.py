"""A seeded year of whatever operators and machines do, checked against the separate model."""

from contextlib import ExitStack, suppress
from random import Random

import pytest
from sqlalchemy import event

from commands.internal import InternalLedger
from drledger import Refused
from tests.agreement import assert_same_money, assert_same_payouts, assert_same_workings
from tests.books import files
from tests.model import Model
from tests.model.generate import (
    random_book,
    random_contract_correction,
    random_contract_void,
    random_correction,
    random_void,
)
from tests.model.random_year.location_changes import correct_location
from tests.tampering import edit_read_models
from tests.years import month

STEPS = 14


class Crash(BaseException):
    """Not an Exception, so that nothing in the product can handle it."""


class Year:
    def __init__(self, seed, database, stack):
        self.rng, self.database, self.stack = Random(seed), database, stack
        self.book, self.model, self.closed = random_book(5000 + seed), Model(), 0
        self.contract_rng = Random(f"contracts {seed}")
        self.restart()
        self.ledger.import_book(files(**self.book))
        self.model.apply(self.book)

    def restart(self):
        self.stack.close()
        self.ledger = self.stack.enter_context(InternalLedger(self.database))

    def surely(self, command):
        """Run a command, perhaps after a dry run or a crash part way, and perhaps twice."""
        position = self.ledger.position()
        if self.rng.random() < 0.2:
            command(dry_run=True)
        if self.rng.random() < 0.4 and self.crashed(command):
            assert self.ledger.position() == position
        command()
        if self.rng.random() < 0.3:
            assert command().events == 0

    def crashed(self, command):
        countdown = iter(range(self.rng.randrange(1, 70)))

        def before_a_statement(*_):
            if next(countdown, None) is None:
                raise Crash

        event.listen(self.ledger.database._engine, "before_cursor_execute", before_a_statement)
        try:
            command()
        except Crash:
            return True
        finally:
            self.restart()
        return False

    def correct(self, correction=None):
        correction = correction or random_correction(self.book, self.rng)
        self.surely(lambda **how: self.ledger.import_book(files(**correction), **how))
        self.model.apply(correction)

    def void(self, chosen=None):
        if chosen := chosen or random_void(self.book, self.rng):
            with suppress(Refused):  # It may have been voided before.
                self.ledger.void(*chosen, reason="simulated")
            self.model.void(*chosen)

    def change_contract(self):
        if self.contract_rng.random() < 0.3:
            self.void(random_contract_void(self.book, self.contract_rng))
        else:
            correction = random_contract_correction(self.book, self.contract_rng)
            self.ledger.import_book(files(**correction))
            self.model.apply(correction)

    def close(self):
        if self.contract_rng.random() < 0.7:
            self.change_contract()
        self.closed += self.rng.randrange(1, 5)
        self.surely(lambda **how: self.ledger.close(month(self.book, self.closed), **how))
        self.model.close(month(self.book, self.closed))

    def move_location(self):
        row = self.rng.choice(self.book["locations"])
        self.correct({"locations": correct_location(row, self.book, self.rng)})

    def close_over_edited_read_models(self):
        edit_read_models(self.database, self.rng.randrange(5))
        self.close()

    def replay(self):
        self.crashed(self.ledger.replay)


@pytest.mark.seeds(3)
def test_a_simulated_year_agrees_with_the_model_at_every_step(seed, database):
    with ExitStack() as stack:
        year = Year(seed, database, stack)
        acts = [year.correct] * 4 + [year.close] * 3 + [year.void, year.restart, year.replay]
        acts += [year.move_location] * 2 + [year.close_over_edited_read_models]
        for act in year.rng.choices(acts, k=STEPS):
            act()
            assert_same_money(year.ledger, year.model)
        assert_same_workings(year.ledger, year.model)
        assert_same_payouts(year.ledger, year.model)  # Its lines keep what each close saw.
        assert year.ledger.verify().ok
