"""One replication of every strategy: the piece of work that a worker is given."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from microsim.acute.visits import Layout
from microsim.economics.discount import Discount
from microsim.errors import UserError
from microsim.history import Array, Columns, Labels
from microsim.inputs.declarations import Inputs, names_read
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration
from microsim.luck import KeyedLuck
from microsim.population.population import Sample
from microsim.results.folder import part_name
from microsim.results.outcome import Outcome
from microsim.results.parquet import as_labels, encode, to_arrow, with_same_columns
from microsim.results.summary import (
    FEWEST_BATCHES,
    Tally,
    batches_for_wards,
    batches_in_replication,
    tally,
)
from microsim.results.wards import WardTotals, ward_totals
from microsim.results.years import Totals
from microsim.runner.stages import arrivals_of, measured_days, simulate_stages, value
from microsim.runner.strategy import Strategy, counted_events


@dataclass(frozen=True)
class Job:
    strategies: dict[str, Strategy]
    layouts: dict[str, Layout]
    discount: Discount
    horizon: Duration
    wtp: float | None
    currency: str
    seed: int
    replications: int
    patients: int
    tables: tuple[str, ...]
    given: Inputs
    """Travels with the strategies, to learn which inputs their functions read in a worker."""

    @property
    def counted_events(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(e for s in self.strategies.values() for e in counted_events(s)))

    @property
    def batches(self) -> int | None:
        """In each replication. None where patients never meet, and so are independent."""
        reference = next(iter(self.strategies.values()))
        if reference.acute is None or reference.population.arrivals is None:
            return None
        days = self.patients / reference.population.arrivals.per_year * DAYS_IN_YEAR
        return batches_in_replication(days, self.replications)


@dataclass(frozen=True)
class Replication:
    files: dict[str, bytes]
    tallies: dict[tuple[str, str], Tally]
    yearly: dict[str, Totals]
    wards: dict[str, WardTotals]
    inputs_read: set[str]


def replicate(job: Job, number: int) -> Replication:
    luck = KeyedLuck(job.seed, number)
    drawn: dict[int, tuple[Sample, Columns]] = {}
    done = Replication({}, {}, {}, {}, names_read(job.given))
    patients: list[pa.Table] = []
    reference: tuple[dict[str, Array], list[Array]] | None = None
    for position, (name, strategy) in enumerate(job.strategies.items()):
        if id(strategy.population) not in drawn:
            sample = strategy.population.draw(job.patients, luck)
            people = sample.counted_people
            drawn[id(strategy.population)] = sample, {k: as_labels(people[k]) for k in people}
        sample, traits = drawn[id(strategy.population)]
        simulated = simulate_stages(strategy, sample, job.layouts.get(name), luck, job.horizon)
        outcome = value(strategy, simulated, traits, job.discount)

        metrics, groupings = outcome.metrics(job.counted_events, job.wtp), _groupings(job, outcome)
        reference = reference or (metrics, groupings if _has_few_batches(job) else [])
        for metric, values in metrics.items():
            done.tallies[name, metric] = tally(
                values, reference[0][metric], groupings + reference[1]
            )
        done.yearly[name] = outcome.yearly_totals()
        if simulated.acute:
            days, warm_up = measured_days(sample), arrivals_of(strategy).warm_up.days
            period = days, batches_for_wards(days, job.replications), warm_up
            visits, layout = simulated.acute.visits, job.layouts[name]
            done.wards[name] = ward_totals(visits, layout, sample.entry_day, *period)

        for table in job.tables:
            rows = _with_keys(name, number, outcome.table(table))
            if table == "patients":
                patients.append(rows)
            else:
                done.files[part_name(table, position, number)] = encode(rows, job.currency)
    try:
        patients = with_same_columns(patients) if patients else []
    except pa.ArrowException as error:
        raise UserError(f"A trait must be of one type under every strategy. {error}") from None
    for position, rows in enumerate(patients):
        done.files[part_name("patients", position, number)] = encode(rows, job.currency)
    return done


def _has_few_batches(job: Job) -> bool:
    return job.batches is not None and job.batches * job.replications < FEWEST_BATCHES


def _groupings(job: Job, outcome: Outcome) -> list[Array]:
    if job.batches is None:
        return []
    if _has_few_batches(job):
        # The hospitals stand in for batches. Their real differences make this err on the wide side.
        hospital = outcome.results["last_hospital"]
        assert isinstance(hospital, Labels)
        if len(np.unique(hospital.codes)) > 1:
            return [hospital.codes]
        return [np.arange(job.patients) * FEWEST_BATCHES // job.patients]
    return [np.arange(job.patients) * job.batches // job.patients]


def _with_keys(strategy: str, number: int, columns: Columns) -> pa.Table:
    first = next(iter(columns.values()))
    size = len(first.codes if isinstance(first, Labels) else first)
    keys: Columns = {
        "strategy": Labels.repeat(strategy, size),
        "replication": np.full(size, number, np.int32),
    }
    return to_arrow({**keys, **columns})
