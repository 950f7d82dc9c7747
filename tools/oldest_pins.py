"""Prints pip constraints that hold each dependency in pyproject.toml to its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
_LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<version>[\d.]+)")


def pin(requirement: str) -> str:
    found = _LOWER_BOUND.match(requirement)
    if found is None:
        sys.exit(f'pyproject.toml: "{requirement}" needs a lower bound, written name>=version.')
    return f"{found['name']}=={found['version']}"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    # The tools that run the tests are not part of the product, so they stay current.
    for requirement in [*project["dependencies"], *project["optional-dependencies"]["dask"]]:
        print(pin(requirement))


if __name__ == "__main__":
    main()
