"""Takes one sample of patients through the stages of one strategy."""

import numpy as np

from microsim.acute.beds import census
from microsim.acute.journey import OUTCOME_TIME
from microsim.acute.record import read_log
from microsim.acute.simulate import simulate
from microsim.economics.discount import Discount
from microsim.economics.ledger import MEASURES, Valuation, totals, years_spanned
from microsim.errors import UserError
from microsim.history import Array, Columns, Events, History, Labels
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration
from microsim.lifetime.follow import follow
from microsim.luck import KeyedLuck
from microsim.population.people import with_columns
from microsim.population.population import Sample
from microsim.results.outcome import Outcome
from microsim.results.schema import RESERVED, count_column
from microsim.runner.strategy import Strategy


def run_stages(
    strategy: Strategy,
    sample: Sample,
    traits: Columns,
    beds: Array | None,
    luck: KeyedLuck,
    discount: Discount,
    horizon: Duration,
) -> Outcome:
    people, size = sample.counted_people, len(sample.counted)
    entry_day = sample.entry_day[sample.counted]
    results: dict[str, Array | Labels] = {}
    events: list[Events] = []
    left_day, from_day, death_day = np.zeros(size), np.zeros(size), np.full(size, np.inf)
    care = health = occupancy = lines = None

    if strategy.acute is not None and beds is not None:
        acute = read_log(simulate(strategy.acute, sample, beds, luck), strategy.acute, sample, luck)
        results |= acute.columns
        people = with_columns(people, acute.columns)
        care, left_day = acute.care, acute.left_day
        events.append(acute.events)
        if left_day.max() > horizon.days:
            events[0] = acute.events[np.flatnonzero(acute.events.day <= horizon.days)]
        from_day = np.where(acute.died, np.inf, np.maximum(left_day, OUTCOME_TIME.days))
        death_day = np.where(acute.died & (left_day <= horizon.days), left_day, np.inf)
        occupancy = census(acute.ward_use, beds, strategy.acute.network.ids, int(entry_day.max()))

    if strategy.lifetime is not None:
        lives = follow(strategy.lifetime, people, luck, horizon, from_day, death_day)
        health = lives.spells
        events.append(lives.events)
        for event in strategy.lifetime.events:
            results[count_column(event)] = lives.events.count(event, size)
        results["life_years"] = health.between(0, horizon.days).days(size) / DAYS_IN_YEAR

    history = History(Events.concat(events), health, care, left_day, horizon.days)
    last_year = years_spanned(history)
    if strategy.prices is not None:
        arrivals = strategy.population.arrivals
        volume = arrivals.per_year if arrivals else np.nan
        lines = Valuation(strategy.prices, discount, history, people, volume, last_year).lines()
        for measure in MEASURES:
            if strategy.prices.utilities or measure.startswith("cost"):
                results[measure] = totals(lines, measure, size)

    for name in set(traits) & (RESERVED | set(results)):
        raise UserError(f'"{name}" is a column of the results, so it cannot be a trait. Rename it.')
    patient_id = luck.replication * size + np.arange(size)
    return Outcome(patient_id, entry_day, traits, results, history, lines, occupancy, last_year)
