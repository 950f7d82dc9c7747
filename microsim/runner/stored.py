"""A finished run, read from its folder."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from microsim.analysis.frontier import frontier_of
from microsim.analysis.verdict import verdicts
from microsim.errors import UserError
from microsim.report.comparison import comparison
from microsim.report.text import ShownAsText
from microsim.report.trace import Trace
from microsim.results.folder import read_manifest, read_table


class Run(ShownAsText):
    """A run's results. Printing it compares the strategies.

    The four large tables are read when asked for; name `columns` or a `strategy` to read less.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.manifest = read_manifest(Path(folder).expanduser())

    def _read(self, table: str, columns: Sequence[str] | None = None, **where: Any) -> pd.DataFrame:
        names = [columns] if isinstance(columns, str) else columns
        return read_table(self.folder, self.manifest, table, names, **where)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._read("summary")

    @cached_property
    def years(self) -> pd.DataFrame:
        return self._read("years")

    @cached_property
    def wards(self) -> pd.DataFrame:
        return self._read("wards")

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """Each strategy against the reference: extra cost and QALYs, and the ICER or dominance."""
        return verdicts(self.summary)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The strategies in order of mean cost, each with its status and its ICER against the one
        before it on the frontier. It takes no account of Monte Carlo error."""
        return frontier_of(self.summary)

    def patients(
        self, columns: Sequence[str] | None = None, *, strategy: str | None = None
    ) -> pd.DataFrame:
        return self._read("patients", columns, strategy=strategy)

    def events(
        self, columns: Sequence[str] | None = None, *, strategy: str | None = None
    ) -> pd.DataFrame:
        return self._read("events", columns, strategy=strategy)

    def ledger(
        self, columns: Sequence[str] | None = None, *, strategy: str | None = None
    ) -> pd.DataFrame:
        return self._read("ledger", columns, strategy=strategy)

    def occupancy(
        self, columns: Sequence[str] | None = None, *, strategy: str | None = None
    ) -> pd.DataFrame:
        return self._read("occupancy", columns, strategy=strategy)

    def trace(self, patient_id: int) -> Trace:
        """One patient's story and bill under each strategy."""
        if self.manifest["engine"] == "cohort":
            raise UserError("A cohort has no patients to trace. Run it with --engine individual.")
        each, replications = self.manifest["patients"], self.manifest["replications"]
        if patient_id not in range(each * replications):
            raise UserError(
                f"There is no patient {patient_id}. Ids run from 0 to {each * replications - 1}."
            )
        where = {"replication": patient_id // each, "patient_id": patient_id}
        has_ledger = "ledger" in self.manifest["outputs"]
        return Trace(
            self._read("patients", None, **where),
            self._read("events", None, **where),
            self._read("ledger", None, **where) if has_ledger else None,
            self.manifest,
        )

    def __repr__(self) -> str:
        wards = self.wards if "wards" in self.manifest["outputs"] else None
        return comparison(self.manifest, self.summary, wards)


def open_run(folder: str | Path) -> Run:
    """Open the results of an earlier run. One that did not finish is refused."""
    return Run(folder)
