"""England end to end, beside a bare SimPy loop."""

import random

import simpy

import microsim as ms
from benchmarks.timing import quietly, side_by_side

PATIENTS = 80_958
STRATEGIES = 3


def bare_simpy(patients):
    """England's arrival rate, three timeouts a patient and no logic."""
    env, draw = simpy.Environment(), random.Random(1).expovariate

    def patient():
        yield env.timeout(90)
        yield env.timeout(30)
        yield env.timeout(19.6 * 1440)

    def arrivals():
        for _ in range(patients):
            yield env.timeout(draw(PATIENTS / 525_960))
            env.process(patient())

    env.process(arrivals())
    env.run()


def main(replications=4):
    counted = PATIENTS * STRATEGIES * replications
    bare, ours = side_by_side(
        lambda: bare_simpy(counted), lambda: quietly(ms.run, "england", replications=replications)
    )
    inputs = ms.list_inputs("england").set_index("name").value
    with_warm_up, with_mimics = 1 + inputs["warm_up"] / 365.25, 1 / (1 - inputs["mimic_share"])
    print(f"bare SimPy: {counted / bare:,.0f} patients a CPU second")
    print(f"england, reading tables to writing Parquet: {counted / ours:,.0f} counted strokes")
    print(f"ratio: {bare / ours:.2f} in counted strokes")
    print(f"  {with_warm_up * bare / ours:.2f} with the warm-up's strokes (aim: 0.5)")
    print(f"  {(with_warm_up + with_mimics - 1) * bare / ours:.2f} with the counted mimics too")
