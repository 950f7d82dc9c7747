"""Illness-death lifetimes, beside heormodel."""

import numpy as np
import pandas as pd
from heormodel.models import MicrosimModel
from heormodel.run import run_psa

import microsim as ms
from benchmarks.timing import quietly, side_by_side

LIVES = 1_000_000
HEALTHY, SICK, DEAD = range(3)


def event_times(params, intervention, state, attrs, rng):
    times = np.full((len(state), 3), np.inf)
    healthy, sick = state == HEALTHY, state == SICK
    now_dying = 5e-5 * np.exp(0.09 * (60 + attrs["time"].to_numpy()[healthy]))
    times[healthy, SICK] = 8 * rng.weibull(1.2, healthy.sum())
    times[healthy, DEAD] = np.log1p(0.09 * rng.exponential(size=healthy.sum()) / now_dying) / 0.09
    times[sick, HEALTHY] = rng.exponential(2, sick.sum())
    times[sick, DEAD] = 10 * rng.weibull(0.8, sick.sum())
    return times


def rewards(params, intervention, state, attrs):
    return np.array([1000.0, 10_000, 0])[state], np.array([0.9, 0.6, 0])[state]


def theirs():
    model = MicrosimModel.continuous(
        states=("healthy", "sick", "dead"),
        event_times=event_times,
        state_reward_rates=rewards,
        interventions=["usual_care"],
        horizon=40,
        population=LIVES,
        discount_rate=0.03,
    )
    draws = pd.DataFrame({"unused": [0.0]}, pd.RangeIndex(1, name="iteration"))
    return run_psa(model, draws, seed=1, sequential=True, progress=False).outcomes.data.iloc[0]


def ours(detail):
    return quietly(ms.run, "illness_death", patients=LIVES, detail=detail, keep=lambda r: r.summary)


def main():
    summary, peer = ours("summary").set_index("metric"), theirs()
    for metric, name in (("cost", "cost"), ("qalys", "qaly")):
        print(f"{metric}: {summary.value[metric]:,.3f} here, {peer[name]:,.3f} in heormodel")
        assert abs(summary.value[metric] - peer[name]) < 4 * 2**0.5 * summary.se[metric]
    other, totals, full = side_by_side(theirs, lambda: ours("summary"), lambda: ours("full"))
    print(f"a CPU second: {LIVES / other:,.0f} in heormodel, {LIVES / totals:,.0f} here")
    print(f"totals only: {other / totals:.2f} times as fast (aim: 3)")
    print(f"with events and ledger: {full / totals:.1f} times as long as that (aim: within 5)")
