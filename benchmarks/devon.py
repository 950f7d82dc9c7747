"""Devon's 150 replications, beside a plain SimPy model that draws one variate at a time."""

import math
import tempfile

import numpy as np
import simpy

import microsim as ms
from benchmarks.timing import side_by_side

REPLICATIONS = 150
WARM_UP, END = 3 * 365, 8 * 365


def plain_simpy(inputs, seed):
    """The wards have no limit, so they are counters. Occupancy is audited daily."""
    env, random = simpy.Environment(), np.random.default_rng(seed)
    in_use, audit = {"acute": 0, "rehab": 0}, []

    def lognormal(mean, sd):
        variance = math.log1p((sd / mean) ** 2)
        return random.lognormal(math.log(mean) - variance / 2, math.sqrt(variance))

    def patient(kind, ward):
        while ward in in_use:
            u = random.random()
            if ward == "acute":
                shares = inputs["after_acute"][kind]
                to_esd = shares["rehab"] <= u < shares["rehab"] + shares["esd"]
                following = "rehab" if u < shares["rehab"] else None
            else:
                to_esd, following = u < inputs["rehab_to_esd"][kind], None
            stay = inputs[f"{ward}_stay"]["before_esd" if to_esd and kind == "stroke" else kind]
            in_use[ward] += 1
            yield env.timeout(lognormal(**stay))
            in_use[ward] -= 1
            ward = following

    def arrivals(kind, ward, gap):
        while True:
            yield env.timeout(random.exponential(gap))
            env.process(patient(kind, ward))

    def auditor():
        yield env.timeout(WARM_UP)
        while True:
            audit.append((in_use["acute"], in_use["rehab"]))
            yield env.timeout(1)

    for ward in in_use:
        for kind, gap in inputs[f"{ward}_gap"].items():
            env.process(arrivals(kind, ward, gap))
    env.process(auditor())
    env.run(END)
    return audit


def main():
    inputs = ms.list_inputs("devon_beds").set_index("name").value.to_dict()
    means = {}

    def plain():
        audits = [plain_simpy(inputs, seed) for seed in range(REPLICATIONS)]
        means["plain"] = np.mean(audits, axis=(0, 1))

    def ours(command=ms.beds, **options):
        with tempfile.TemporaryDirectory() as out:
            options |= {"strategies": ["current"], "workers": 1, "progress": False, "report": False}
            return command("devon_beds", out=out, **options)

    def unlimited():
        means["ours"] = ours().demand.mean_in_use[:2]

    def limited():
        ours(ms.run, set={"limit_beds": True}, detail="summary")

    simple, planned, queued = side_by_side(plain, unlimited, limited)
    np.testing.assert_allclose(means["ours"], means["plain"], rtol=0.02)
    print(f"plain SimPy: {simple:.1f} CPU seconds")
    print(
        f"microsim beds, to its tables: {planned:.1f} s, {simple / planned:.1f} times as fast "
        "(aim: 3)"
    )
    print(f"microsim run, with limits and queues: {queued:.1f} s, {simple / queued:.1f} times")
