"""A Sick-Sicker PSA of 10,000 draws, beside heormodel's cohort model."""

import numpy as np
from heormodel.models import CohortSpec, MarkovModel
from heormodel.run import run_psa

import microsim as ms
from benchmarks.timing import quietly, side_by_side

DRAWS = 10_000
STRATEGIES = ["standard", "a", "b", "ab"]


def specification(p, strategy):
    a, b = strategy in ("a", "ab"), strategy in ("b", "ab")
    dying = -np.expm1(-p["death"] * np.array([1, p["death_ratio.S1"], p["death_ratio.S2"]]))
    rates = [p["falling_sick"], p["recovery"], p["progression"] * (p["effect_of_b"] if b else 1)]
    sick, well, worse = -np.expm1(-np.array(rates))
    matrix = np.eye(4)
    matrix[:3, :3] = [[1 - sick, sick, 0], [well, 1 - well - worse, worse], [0, 0, 1]]
    matrix[:3, :3] *= (1 - dying)[:, None]
    matrix[:3, 3] = dying
    drugs = p["cost_of_a"] * a + p["cost_of_b"] * b
    costs = np.array([p["care.H"], p["care.S1"] + drugs, p["care.S2"] + drugs, 0])
    utilities = np.array([1, p["utility_with_a" if a else "utility.S1"], p["utility.S2"], 0])
    return CohortSpec(matrix, costs, utilities)


def theirs(inputs):
    model = MarkovModel(
        states=("H", "S1", "S2", "dead"),
        interventions=STRATEGIES,
        transitions_and_rewards=specification,
        n_cycles=75,
    )
    return run_psa(model, inputs, sequential=True, progress=False).outcomes.data


def ours():
    return quietly(ms.psa, "sick_sicker", draws=DRAWS, keep=lambda found: found.draws)


def main():
    draws = ours()
    inputs = draws.groupby("draw").first().iloc[:, 3:].rename_axis("iteration")
    peer = theirs(inputs).swaplevel().loc[list(zip(draws.draw, draws.strategy, strict=True))]
    np.testing.assert_allclose(draws[["cost", "qalys"]], peer[["cost", "qaly"]], rtol=1e-9)
    print("every draw agrees to nine figures")
    other, own = side_by_side(lambda: theirs(inputs), ours)
    each = 1000 / DRAWS / len(STRATEGIES)
    print(f"ms a strategy and draw: {other * each:.3f} in heormodel, {own * each:.3f} here")
    print(f"{other / own:.2f} times as fast, with drawing, EVPI and tables (aim: 1)")
