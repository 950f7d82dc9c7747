"""Ten times the work, beside a tenth of it: time, and the peak memory of all processes together."""

from benchmarks.timing import watched

REGION = "--set", "region=Sussex"
WORK = {
    "lifetimes with their ledger": (("run", "illness_death", "--patients"), 1_000_000),
    "replications of a region": (("run", "england", *REGION, "--replications"), 20),
    "cohort draws": (("psa", "sick_sicker", "--draws"), 10_000),
}


def main():
    for label, (command, size) in WORK.items():
        (short, small), (long, large) = (watched(*command, n) for n in (size, 10 * size))
        print(
            f"{label}, {size:,} and {10 * size:,}: {short:.0f} and {long:.0f} s, "
            f"{small:.2f} and {large:.2f} GB"
        )
