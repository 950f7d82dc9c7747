"""Rewrites docs/validation.md from a fresh `microsim validate`.

With --check it writes nothing, and fails if any label there or in the README's count is out of
date.
"""

import re
import sys
import tempfile
from pathlib import Path

import microsim as ms
from microsim.validation.report import HEADER, cells, tally
from microsim.validation.validate import study_modules

ROOT = Path(__file__).parent.parent
INTRODUCTION = """# Validation

`microsim validate` works out every published figure below afresh, in about two minutes on two
cores. It exits with 1 if one falls outside its tolerance with no reason on record. This page is
written from its results by `python tools/write_validation.py`.

- **reproduced**: ours is within tolerance, and was not fitted to.
- **fitted**: it is within tolerance, but is a target of the scenario's calibration, or follows by
  arithmetic from one or from our own inputs. The match proves nothing.
- **differs**: it is outside tolerance. The note gives the reason, as far as it is known.
- **not testable**: it rests on something that is not available.

The figures of one study share inputs, so they are not that many separate tests.
"""


def page(table):
    parts = [INTRODUCTION, tally(table)]
    for module in study_modules():
        title, _, note = module.__doc__.partition("\n")
        parts += [f"## {title.rstrip('.')}", note.strip()]
        for scenario in module.FIGURES:
            rows = list(table[table.scenario == scenario].itertuples())
            notes = list(dict.fromkeys(row.note for row in rows if row.note))
            lines = [[*HEADER, "Note"], ["---", "---", "--:", "--:", "--:", "---"]]
            lines += [[*cells(r), str(notes.index(r.note) + 1) if r.note else ""] for r in rows]
            parts += [f"### `{scenario}`", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
            parts.append("\n".join(f"{k}. {note}" for k, note in enumerate(notes, 1)))
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


def labels(text):
    """The last digits of a figure may differ from one machine to another."""
    return re.findall(r"^\| (.+?) \| (reproduced|fitted|differs|not testable) \|", text, re.M)


def main():
    with tempfile.TemporaryDirectory() as out:
        table = ms.validate(out=out, report=False).validation
    if table.unexplained.any():
        sys.exit(f"No reason is on record for: {', '.join(table.figure[table.unexplained])}")
    path = ROOT / "docs" / "validation.md"
    if "--check" not in sys.argv:
        path.write_text(page(table), "utf-8")
    elif labels(path.read_text("utf-8")) != labels(page(table)):
        sys.exit("docs/validation.md is out of date. Run python tools/write_validation.py")
    if tally(table) not in " ".join((ROOT / "README.md").read_text("utf-8").split()):
        sys.exit(f"The README should say: {tally(table)}")


if __name__ == "__main__":
    main()
