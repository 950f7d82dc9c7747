"""The costs of people who have had no stroke, shared over those who have."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from microsim.acute.simulation.record import OthersRecord
from microsim.economics.accrual import accrue_once
from microsim.economics.counting import Counting
from microsim.economics.ledger import Lines, Valuation, whole_years, years_spanned
from microsim.economics.prices import InState, OnEvent, Price, Prices, subjects
from microsim.history import History

OTHER_PATIENTS = "other_patients"


def shared_lines(strokes: Valuation, name: str, others: OthersRecord) -> Iterator[Lines]:
    """One line for each stroke patient and payer, at entry, as for a fixed cost."""
    horizon_day = strokes.history.horizon_day
    events = others.events[np.flatnonzero(others.events.day <= horizon_day)]
    history = History(events, None, others.care, np.zeros(len(others.people)), horizon_day)
    last_year = whole_years(years_spanned(history, others.people, None))
    theirs = replace(
        strokes,
        prices=Prices(costs=list(_acute_costs(strokes.prices, others))),
        history=history,
        people=others.people,
        counting=Counting(strokes.counting.horizon, last_year),
    )
    owed: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for lines in theirs.lines():
        for measure, accrued in lines.amounts.items():
            owed[lines.payer][measure] += float(accrued.by_row.sum())
    size = len(strokes.people)
    entry, quantity = np.zeros(size), np.full(size, len(others.people) / size)
    for payer, totals in owed.items():
        amounts = {
            measure: accrue_once(entry, np.full(size, total / size), 0, strokes.counting.last_year)
            for measure, total in totals.items()
        }
        if any(totals.values()):
            yield Lines(
                OTHER_PATIENTS, name, payer, np.arange(size), entry, entry, quantity, amounts
            )


def _acute_costs(prices: Prices, others: OthersRecord) -> Iterator[Price]:
    for price in prices.costs:
        if isinstance(price, OnEvent) and others.events.event.among([price.event]).any():
            yield price
        elif isinstance(price, InState):
            places = [place for place in subjects(price) if others.care.state.among([place]).any()]
            if places:
                yield replace(price, states=places)
