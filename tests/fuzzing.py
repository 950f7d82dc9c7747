"""The same examples are tried each time. MICROSIM_FUZZ_EXAMPLES=5000 tries that many new ones."""

import os

from hypothesis import HealthCheck, settings


def fuzzing(examples):
    asked = os.environ.get("MICROSIM_FUZZ_EXAMPLES")
    return settings(
        max_examples=int(asked or examples),
        derandomize=not asked,
        database=None,
        deadline=10_000,
        suppress_health_check=list(HealthCheck),
    )
