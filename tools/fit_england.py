"""Fits the England inputs that are marked `fitted`, and prints them. It takes a few minutes.

Run `python tools/fit_england.py` after changing the pathway, and copy in the values.
"""

import tempfile

import numpy as np

import microsim as ms

# Each input is paired with the target that it moves most.
TARGETS = {
    "onset_to_call.lvo": ("lvo within 4 h", 0.764),
    "onset_to_call.non_lvo": ("non_lvo within 4 h", 0.518),
    "onset_to_call.ich": ("ich within 4 h", 0.681),
    "onset_to_call_sigma": ("ambulance onset to door", 164),
    "walk_in_delay": ("walk_in onset to door", 577),
    "tpa_scan_correlation": ("door to needle", 60),
    "evt_picked_at_centre": ("evt", 0.039),
    "evt_referral_ratio": ("evt direct", 0.40),
    "stay_scale": ("mean stay", 19.6),
    "stay_sigma": ("median stay", 19.6 * 5.9 / 17.0),
}


def observe(run):
    """What the audit would report of the strategy `nearest`."""
    patients = run.patients(strategy="nearest").set_index("patient_id")
    events = run.events(["patient_id", "day", "event"], strategy="nearest")
    needle = events[events.event == "tpa"].set_index("patient_id").day
    scan = events[events.event == "scan"].set_index("patient_id").day
    doors = events[events.event == "hospital_arrival"]
    scan_door = doors[doors.day <= doors.patient_id.map(scan)].groupby("patient_id").day.max()
    known = patients[patients.onset_known]
    in_time = (known.onset_to_door_min <= 240).groupby(known.stroke_type).mean()
    medians = known.groupby("arrival").onset_to_door_min.median()
    return {
        **{f"{kind} within 4 h": share for kind, share in in_time.items()},
        **{f"{arrival} onset to door": median for arrival, median in medians.items()},
        "door to needle": (needle - scan_door).mean() * 1440,
        "evt": patients.evt.mean(),
        "evt direct": (patients.first_hospital == patients.last_hospital)[patients.evt].mean(),
        "mean stay": patients.stay_days.mean(),
        "median stay": patients.stay_days.median(),
    }


def misses(values):
    with tempfile.TemporaryDirectory() as out:
        settings = dict(zip(TARGETS, values, strict=True))
        run = ms.run(
            "england", out=out, set=settings, strategies=["nearest"], replications=2, progress=False
        )
        seen = observe(run)
    return np.log([seen[name] / target for name, target in TARGETS.values()])


def main():
    current = ms.list_inputs("england").set_index("name").value
    names = [name.partition(".") for name in TARGETS]
    logs = np.log([current[whole][part] if part else current[whole] for whole, _, part in names])
    off = misses(np.exp(logs))
    # Newton's method with one Jacobian. The same random numbers at every point keep it smooth.
    steps = 0.1 * np.eye(len(logs))
    jacobian = np.array([misses(np.exp(logs + step)) - off for step in steps]).T / 0.1
    for _ in range(6):
        logs -= 0.8 * np.linalg.solve(jacobian, off)
        off = misses(np.exp(logs))
    for (name, (target, _)), value, miss in zip(TARGETS.items(), np.exp(logs), off, strict=True):
        print(f"{name} = {value:.3g}    ({target} is off by {miss:+.1%})")


if __name__ == "__main__":
    main()
