"""A scenario made ready for an analysis: its engine, its workers and its folder."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from microsim.analyses.stored import Analysis
from microsim.engine.cohort.cells import NeedsIndividuals
from microsim.engine.cohort.strategies import solve_plan
from microsim.engine.evaluator import INVALID, Evaluator, Point, Task
from microsim.engine.fingerprint import Fingerprints
from microsim.engine.manifest import describe
from microsim.engine.simulation import pilot_loads
from microsim.engine.workers import Workers, start_workers
from microsim.errors import UserError, check_known, warn, warn_of_no_effect
from microsim.history import Array
from microsim.inputs.declarations import names_read
from microsim.report.publishing import report_on
from microsim.results.differences import OF_HEALTH, volume_caution
from microsim.results.estimates import Estimates
from microsim.results.storage.writing import Writer, writing
from microsim.scenario.idle_options import warn_of_sampling, warn_of_seed, warn_of_terms
from microsim.scenario.loading import blaming, load, plan_of
from microsim.scenario.options import checked_options
from microsim.scenario.scenario import Scenario, warn_of_unread
from microsim.scenario.sizes import Sizes, sizes_of
from microsim.scenario.strategy import stages_of

WATCHED = ("cost", "effect", "net_benefit")
_IN_CYCLES_AT_ONCE, _OTHERS_AT_ONCE = 250, 5


class AnalysisContext:
    def __init__(
        self,
        scenario: str | Path | Scenario,
        options: Mapping[str, Any],
        *,
        replications: int | None = None,
    ) -> None:
        """`replications` stands in for the scenario's own default."""
        self.request = request = checked_options(options)
        loaded = load(scenario)
        self.loaded = loaded = loaded if request.engine == "individual" else loaded.for_cohort()
        plan = plan_of(loaded, request)
        self.reference = plan.reference
        stages = stages_of(self.reference)
        if plan.effect == "qalys" and "utilities" not in stages and not request.effect:
            plan = (
                plan_of(loaded, replace(request, effect="life_years"))
                if "lifetime" in stages
                else plan
            )
        self.plan, self.strategies = plan, list(plan.strategies)
        self.sizes: Sizes | None = None
        if not self._is_cohort():
            number = request.replications or replications or loaded.scenario.replications
            self.sizes = sizes_of(plan, number, request.patients)
        terms = request.strategies, request.perspective, plan.effect, request.seed, self.sizes
        self.evaluator = Evaluator(loaded.scenario, loaded.own_file, plan.inputs, *terms)
        self.parameters = self.evaluator.parameters({})
        self._volumes_differ = False
        self._cautions = [
            f'The parts of "{name}" add up to 1, so they are taken for shares: when one moves, the '
            "others make room. Declare it with shares=True or shares=False to say which is meant."
            for name in self.parameters.guessed_shares()
        ]

    def caution(self, text: str) -> None:
        """Before the work has begun, or during it."""
        said = self.writer.record["cautions"] if hasattr(self, "writer") else self._cautions
        said += [text] * (text not in said)

    def warn_if_set(self, labels: Iterable[str], reason: str) -> None:
        for label in (label for label in labels if label in self.request.set):
            warn_of_no_effect(f"--set {label}", reason)

    def _is_cohort(self) -> bool:
        request = self.request
        if request.engine == "individual":
            return False
        with blaming(self.loaded.own_file):
            try:
                solve_plan(self.plan)
            except NeedsIndividuals:
                if request.engine:
                    raise
                return False
        warn_of_sampling(request)
        return True

    @contextmanager
    def working(
        self,
        words: Sequence[str],
        own: Mapping[str, Any],
        after: Mapping[str, Any] | None = None,
        *,
        resume: bool = False,
        unwritten: Sequence[str] = (),
    ) -> Iterator[Writer]:
        """`words` and `own` are the command's arguments and its own flags. Those `after` touch no
        stored piece, so they may change before resuming."""
        request = self.request
        record = describe(words, self.loaded, self.plan, request, self.sizes, own, after)
        record["cautions"] += self._cautions
        warn_of_terms(words[0], request, self.plan)
        if not self.sizes and not own.get("draws"):
            warn_of_seed(request)
        with (
            writing(
                request.out, record, overwrite=request.overwrite, resume=resume, unwritten=unwritten
            ) as self.writer,
            self.running(words[0].capitalize()),
        ):
            yield self.writer
        if not self.writer.is_done:
            warn_of_unread(self.plan)
        for caution in record["cautions"]:
            warn(caution)

    @contextmanager
    def running(self, title: str) -> Iterator[Workers]:
        hidden = not self.request.progress
        with (
            start_workers(self.request, self.loaded.own_file) as self.pool,
            tqdm(desc=title, total=0, unit="run", disable=hidden) as self.bar,
        ):
            yield self.pool

    def finished(self) -> Analysis:
        report_on(self.writer.home, self.request.report)
        return Analysis(self.writer.home, self.writer.record["command"])

    @property
    def first_metrics(self) -> tuple[str, ...]:
        """What a scenario with no prices is judged on."""
        return () if self.reference.prices else ("life_years", "stay_days")

    def outcome(self, on: str | None, metrics: Sequence[str], *choices: str) -> str:
        """What to report: `on`, or else the first of the `choices` that the scenario gives."""
        known = [
            *metrics,
            *(["icer"] if {"cost", "effect"} <= set(metrics) and "icer" in choices else []),
        ]
        # A table can leave some points blank, but a search for a crossing needs them all.
        needs_all = self.writer.record["command"] == "threshold"
        is_unlike = self.plan.relative_volumes or (needs_all and self._volumes_differ)
        barred = [*OF_HEALTH, "icer"] if is_unlike else []
        if on is None:
            return next(k for k in (*choices, *metrics) if k in known and k not in barred)
        on = on.lower().replace("-", "_")
        if on in barred:
            raise UserError(
                f"{volume_caution(self.plan.relative_volumes, self.strategies[0])} Use --on cost."
            )
        if on == "net_benefit" and on not in known and self.plan.wtp is None:
            raise UserError("Net benefit needs a willingness to pay. Add --set wtp=AMOUNT.")
        check_known(on, known, "a result of this scenario")
        keeps_only_this = self.writer.record["command"] in ("tornado", "threshold")
        if keeps_only_this and self.request.effect and on not in ("effect", "net_benefit", "icer"):
            warn_of_no_effect("--effect", f"only {on} is reported")
        return on

    def evaluate(
        self,
        points: Sequence[Point],
        watched: Sequence[str] | None = WATCHED,
        strategies: Sequence[str] = (),
    ) -> Estimates:
        """Points that differ only downstream of a stage go to one worker, which runs it once."""
        if not self.sizes:
            return self.evaluate_draws(points, strategies=strategies)
        names, groups = list(strategies or self.strategies), self._grouped(points)
        tasks = [
            (rows, Task([points[k] for k in rows], [name], [number], watched, {}))
            for (name, _), rows in groups.items()
            if name in names
            for number in range(self.sizes[0])
        ]
        self._expect(sum(len(rows) for rows, _ in tasks))
        sums = _Sums(len(points), names)
        done = self.pool.map(self.evaluator, [task for _, task in tasks])
        for (rows, task), piece in zip(tasks, done, strict=True):
            self._add(sums, rows, task.strategies, piece)
            self.bar.update(len(rows))
        return self._noting_volumes(sums.estimates())

    def _grouped(self, points: Sequence[Point]) -> dict[tuple[str, str], list[int]]:
        groups: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for position, point in enumerate(points):
            marks, keys = Fingerprints(), dict.fromkeys(self.strategies, ("invalid", ""))
            # The worker meets the same error, and reports it.
            with suppress(*INVALID):
                plan = self.evaluator.plan(point)
                for name, each in plan.strategies.items():
                    later = marks(each.lifetime, plan.horizon)
                    keys[name] = marks(each.population, each.acute or later), later
            for name, (first, later) in keys.items():
                groups[name, first][later].append(position)
        return {key: [k for rows in each.values() for k in rows] for key, each in groups.items()}

    def evaluate_draws(
        self,
        points: Sequence[Point],
        *,
        strategies: Sequence[str] = (),
        keep_as: str | None = None,
        stop_at_error: bool = False,
    ) -> Estimates:
        """For many points with the same settings. Beds are built before the truth is known, so they
        are sized once. With `keep_as`, each piece is stored as it is finished.
        """
        names, loads = list(strategies or self.strategies), {}
        if self.sizes:
            loads = pilot_loads(self.evaluator.plan(Point(settings=points[0].settings)), self.pool)
        in_cycles = all(s.lifetime and s.lifetime.cycles for s in self.plan.strategies.values())
        step = _IN_CYCLES_AT_ONCE if in_cycles and not self.sizes else _OTHERS_AT_ONCE
        chunks = [range(k, min(k + step, len(points))) for k in range(0, len(points), step)]
        kept = {
            rows.start
            for rows in chunks
            if keep_as and self.writer.kept_piece(f"{keep_as}-{rows.start}")
        }
        rest = names, range(self.sizes[0] if self.sizes else 0), WATCHED, loads, stop_at_error
        tasks = (
            Task([points[k] for k in rows], *rest) for rows in chunks if rows.start not in kept
        )
        fresh, sums = self.pool.map(self.evaluator, tasks), _Sums(len(points), names)
        self._expect(len(points))
        for rows in chunks:
            name = f"{keep_as}-{rows.start}"
            piece = self.writer.kept_piece(name) if rows.start in kept else next(fresh)
            if keep_as and rows.start not in kept and not (stop_at_error and piece["errors"]):
                self.writer.keep_piece(name, piece, {})
            self._add(sums, list(rows), names, piece)
            self.bar.update(len(rows))
            if stop_at_error and sums.errors:
                break
        return self._noting_volumes(sums.estimates())

    def _noting_volumes(self, found: Estimates) -> Estimates:
        if found.means and (found.volumes != 1).any() and not self.plan.relative_volumes:
            self._volumes_differ = True
            self.caution(volume_caution({}, self.strategies[0]))
        return found

    def _expect(self, runs: int) -> None:
        self.bar.total += runs
        self.bar.refresh()

    def _add(self, sums: "_Sums", rows: list[int], names: Sequence[str], piece: Any) -> None:
        sums.add(rows, names, piece)
        names_read(self.plan.given).update(piece["read"])


class _Sums:
    def __init__(self, points: int, strategies: list[str]) -> None:
        self._points, self._strategies = points, strategies
        self._sums: dict[str, Array] = {}
        self.errors: dict[int, str] = {}

    def add(self, rows: list[int], names: Sequence[str], piece: Mapping[str, Any]) -> None:
        where = np.ix_(rows, [self._strategies.index(name) for name in names])
        for metric, sums in piece["sums"].items():
            if metric not in self._sums:
                self._sums[metric] = np.zeros(
                    (self._points, len(self._strategies), *sums.shape[2:])
                )
            self._sums[metric][where] += sums
        self.errors |= {rows[position]: error for position, error in piece["errors"]}

    def estimates(self) -> Estimates:
        means, batches = {}, {}
        for metric, sums in self._sums.items():
            sums[list(self.errors)] = np.nan
            with np.errstate(invalid="ignore"):
                means[metric] = sums[:, :, 0].sum(axis=2) / sums[:, :, 1].sum(axis=2)
                if sums.shape[3] > 1:
                    batches[metric] = sums[:, :, 0] / sums[:, :, 1]
        return Estimates(self._strategies, means, batches, dict(sorted(self.errors.items())))


def check_base(found: Estimates) -> None:
    """For points that start with the base case."""
    if 0 in found.errors:
        raise UserError(found.errors[0])


def beside(inputs: Mapping[str, Any], results: pd.DataFrame, strategies: int) -> pd.DataFrame:
    """A column for each input, from one value a point. One named as a result is "input_NAME"."""
    taken = {*results, "draw", "cost", "qalys", "effect"}
    columns = {
        f"input_{label}" if label in taken else label: np.repeat(values, strategies)
        for label, values in inputs.items()
    }
    return pd.DataFrame(columns, results.index)
