"""Settlement: a pure function from facts and a rulebook to results, with no I/O and no clock.

`seller.settle` takes one seller's year. `market.settle` then adds what depends on all sellers:
credits, and the money that goes to load-serving entities. One module holds each tariff subject.
"""
