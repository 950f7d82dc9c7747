"""The Sick-Sicker cohort, built and solved, beside a NumPy loop written for that one model."""

from pathlib import Path

import numpy as np
from microsim.scenarios.sick_sicker import scenario

from benchmarks.timing import side_by_side
from microsim.runner.cohorts import cohort_metrics, solve_plan
from microsim.runner.options import Request
from microsim.runner.scenario import inputs_for, make_plan


def by_hand():
    weights = np.where(np.arange(76) % 2, 2 / 3, 4 / 3)
    weights[[0, -1]] = 1 / 3
    weights *= 1.03 ** -np.arange(76)
    results = []
    for a, b in ((0, 0), (1, 0), (0, 1), (1, 1)):
        dying = 1 - np.exp(-0.002 * np.array([1, 3, 10]))
        sick, well, worse = 1 - np.exp(-np.array([0.15, 0.5, 0.105 * (0.6 if b else 1)]))
        matrix = np.eye(4)
        matrix[:3, :3] = [[1 - sick, sick, 0], [well, 1 - well - worse, worse], [0, 0, 1]]
        matrix[:3, :3] *= (1 - dying)[:, None]
        matrix[:3, 3] = dying
        trace = np.zeros((76, 4))
        trace[0, 0] = 1
        for row in range(75):
            trace[row + 1] = trace[row] @ matrix
        drugs = 12_000 * a + 13_000 * b
        costs = np.array([2000, 4000 + drugs, 15_000 + drugs, 0])
        utilities = np.array([1, 0.95 if a else 0.75, 0.5, 0])
        results.append((weights @ trace @ costs, weights @ trace @ utilities))
    return results


def ours():
    plan = make_plan(scenario, inputs_for(scenario, Path(), Request()))
    return [
        (each["cost"], each["qalys"]) for each in cohort_metrics(plan, solve_plan(plan)).values()
    ]


def main(draws=1000):
    np.testing.assert_allclose(ours(), by_hand(), rtol=1e-12)
    loop, general = side_by_side(
        *(lambda solve=solve: [solve() for _ in range(draws)] for solve in (by_hand, ours))
    )
    print(f"by hand: {loop / draws * 1000:.2f} ms for the four strategies")
    print(f"microsim, from inputs to results: {general / draws * 1000:.2f} ms")
    print(f"ratio: {general / loop:.1f}; 10,000 draws take {general / draws * 10_000:.0f} s a core")
