"""Runs the named benchmarks, or all of them."""

import importlib
import sys

for name in sys.argv[1:] or ["england", "cohort", "devon"]:
    benchmark = importlib.import_module(f"benchmarks.{name}")
    print(f"\n{benchmark.__doc__}")
    benchmark.main()
