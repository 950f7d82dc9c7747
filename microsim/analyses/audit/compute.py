"""Runs every check on a scenario, and stores the findings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm.auto import tqdm

from microsim.analyses.audit import input_checks as declared
from microsim.analyses.audit import life_checks as lives
from microsim.analyses.audit import value_checks as values
from microsim.analyses.audit.report import as_text
from microsim.analyses.audit.runs import AuditRuns, Fault, NotApplicable
from microsim.engine.manifest import describe
from microsim.errors import check_known, warn_of_no_effect
from microsim.report.publishing import report_on
from microsim.report.text import ShownAsText
from microsim.results.storage.writing import writing
from microsim.scenario.loading import blaming, load, plan_of
from microsim.scenario.options import shared_among
from microsim.scenario.scenario import Scenario
from microsim.scenario.sizes import sizes_of

CHECKS: dict[str, Callable[[AuditRuns], str]] = {
    check.__name__: check
    for check in (
        values.utilities_of_one,
        values.zero_prices,
        values.no_discounting,
        values.shorter_horizon,
        values.cycles_add_up,
        lives.equal_arms,
        lives.states_sum,
        lives.dead_stay_dead,
        lives.survival,
        values.ledger_adds_up,
        lives.engines_agree,
        declared.inputs_read,
        declared.distributions_centred,
    )
}


@dataclass(frozen=True, repr=False)
class Audit(ShownAsText):
    """An audit's findings. `checks` has a row for each: check, passed, detail and status."""

    checks: pd.DataFrame
    file: Path
    _about: Mapping[str, Any] = field(default_factory=dict)

    @property
    def failed(self) -> list[str]:
        return list(self.checks["check"][self.checks["status"] == "failed"])

    def __repr__(self) -> str:
        return as_text(self._about, {"audit": self.checks})


def audit(
    scenario: str | Path | Scenario,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = 1,
    patients: int | None = None,
    strategies: Sequence[str] = (),
    set: Mapping[str, Any] | None = None,
    inputs: Any = None,
    tables: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    perspective: str | None = None,
    replications: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = True,
) -> Audit:
    """Put a scenario through black-box checks, as `microsim audit` does. The options are `run`'s.

    A check's status is "passed", "failed", "declared" (it failed, and is among the scenario's
    `quirks`) or "not applicable".
    """
    request = shared_among(locals())
    given = {"--replications": replications, "--engine": engine, "--scheduler": scheduler}
    for option in [*filter(given.get, given), *["--workers"] * ((workers or 1) > 1)]:
        warn_of_no_effect(option, "an audit tries both engines on one replication, in this process")
    loaded = load(scenario)
    quirks = loaded.scenario.quirks
    for check in quirks:
        check_known(check, CHECKS, "a check of the audit", "quirks")
    runs = AuditRuns(lambda: plan_of(loaded, request), patients, seed)
    about = describe(
        ["audit"], loaded, runs.plan, request, sizes_of(runs.plan, 1, int(runs.size)), {}
    )
    with writing(out, about, overwrite=overwrite) as writer, blaming(loaded.own_file):
        bar = tqdm(CHECKS, "Auditing", unit="check", disable=not progress)
        rows = [(name, *_finding(name, runs, quirks.get(name))) for name in bar]
        checks = pd.DataFrame(rows, columns=["check", "passed", "detail", "status"])
        checks["passed"] = checks["passed"].astype("boolean")
        writer.write_table("audit", checks)
    report_on(writer.home, report)
    return Audit(checks, writer.home / "audit.parquet", about)


def _finding(name: str, runs: AuditRuns, reason: str | None) -> tuple[bool | None, str, str]:
    try:
        detail = CHECKS[name](runs)
    except NotApplicable as why:
        return None, str(why), "not applicable"
    except Fault as fault:
        return (
            (False, f"{fault} Reason: {reason}", "declared")
            if reason
            else (False, str(fault), "failed")
        )
    return True, detail + (" Its declared quirk did not show." if reason else ""), "passed"
