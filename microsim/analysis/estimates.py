"""A model's results at many values of its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from microsim.analysis.verdict import Difference, judge
from microsim.history import Array


@dataclass(frozen=True)
class Estimates:
    """Arrays run by point and then by strategy. They are NaN where the model was invalid."""

    strategies: list[str]
    means: Mapping[str, Array]
    batches: Mapping[str, Array]
    """For some metrics, the means of each batch of patients. Empty for a cohort."""
    errors: Mapping[int, str]

    @property
    def metrics(self) -> list[str]:
        return [name for name in self.means if name != "patients_per_year"]

    def extra(self, metric: str) -> Array:
        """Over the reference. Rounding must not pass for a gain."""
        means = self.means[metric]
        return np.where(
            np.isclose(means, means[:, :1], rtol=1e-11, atol=0), 0, means - means[:, :1]
        )

    def margin(self, metric: str, against: int | None = 0) -> Array:
        """Half the width of the 95% Monte Carlo interval of the difference from that strategy."""
        if metric not in self.batches:
            return self.means[metric] * 0
        batches = self.batches[metric]
        return margin_of(batches if against is None else batches - batches[:, against, None])

    def margin_of_move(self, metric: str, strategy: int) -> Array:
        """Of the change from the first point, in the strategy's gain over the reference."""
        if metric not in self.batches:
            return self.means[metric][:, 0] * 0
        gains = self.batches[metric][:, strategy] - self.batches[metric][:, 0] * bool(strategy)
        return margin_of(gains - gains[0])

    def judged(self, point: int, strategy: int) -> tuple[float, str]:
        own = self.at([point])
        cost, effect = (
            Difference(own.extra(metric)[0, strategy], own.margin(metric)[0, strategy])
            for metric in ("cost", "effect")
        )
        return judge(cost, effect)

    def at(self, points: Array | list[int]) -> "Estimates":
        return Estimates(
            self.strategies,
            {name: each[points] for name, each in self.means.items()},
            {name: each[points] for name, each in self.batches.items()},
            {k: self.errors[point] for k, point in enumerate(points) if point in self.errors},
        )

    def compared(self) -> pd.DataFrame:
        """A row for each point and strategy, with each metric and its gain over the reference."""
        points, strategies = next(iter(self.means.values())).shape
        columns = {"strategy": np.tile(np.array(self.strategies, object), points)}
        columns |= {name: self.means[name].ravel() for name in self.metrics}
        for name in self.metrics:
            columns[f"extra_{name}"] = self.extra(name).ravel()
            if name in ("cost", "effect", "net_benefit") or name in self.batches:
                columns[f"extra_{name}_margin"] = self.margin(name).ravel()
        table = pd.DataFrame(columns)
        if {"cost", "effect"} <= set(self.means):
            found = [self.judged(p, s) for p in range(points) for s in range(strategies)]
            table[["icer", "verdict"]] = pd.DataFrame(found)
            table.loc[::strategies, "verdict"] = "reference"
        if "net_benefit" in self.means:
            net = self.extra("net_benefit")
            table["best"] = (net == net.max(axis=1, keepdims=True)).ravel()
        table["patients_per_year"] = self.means["patients_per_year"].ravel()
        table["problem"] = np.repeat([self.errors.get(p, "") for p in range(points)], strategies)
        if "verdict" in table:
            table.loc[table["problem"] != "", "verdict"] = "invalid"
        return table


def margin_of(batches: Array) -> Array:
    """The batches lie along the last axis."""
    count = batches.shape[-1]
    if count < 2:
        return batches[..., 0] * np.nan
    return special.stdtrit(count - 1, 0.975) * batches.std(axis=-1, ddof=1) / np.sqrt(count)
