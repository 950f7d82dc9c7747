"""Runs the tutorials and writes their real output into them. With --check, only compares.

Each page in docs/tutorials/ runs from top to bottom in an empty folder. A block of Python whose
first line is `# NAME.py` is saved as that file, and each `microsim` line of a shell block is run.
Any other Python makes the page a notebook too, which a Jupyter kernel executes. Comments ask for
the results:

    <!-- output -->                        what the last block printed, in the text block below
    <!-- output: "Strategy" to "Counts" -->  the same, from one line up to (not with) another
    <!-- chart: outputs/sussex demand -->  that chart, saved as the picture below
"""

import argparse
import difflib
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import microsim as ms

TUTORIALS = Path(__file__).resolve().parents[1] / "docs" / "tutorials"
_PART = re.compile(
    r"^```(?P<language>sh|python)\n(?P<code>.*?)^```\n"
    r"|^(?P<output><!-- output(?:: (?P<excerpt>[^\n]*))? -->\n)```text\n.*?^```\n"
    r"|^<!-- chart: (?P<folder>\S+) (?P<chart>\S+) -->\n!\[[^\]]*\]\((?P<picture>[\w-]+\.svg)\)\n",
    re.S | re.M,
)
_REQUEST = re.compile(r"^<!-- *(?:output|chart).*", re.M)
_FILE = re.compile(r"# (\w+\.py)\n")
_EXCERPT = re.compile(r'"(?P<first>[^"]+)" to "(?P<stop>[^"]+)"')
_ENVIRONMENT = {"COLUMNS": "100", "PYTHONUTF8": "1"}


class TutorialError(Exception):
    """A tutorial does not run, or asks for output that is not there."""


def run_commands(block: str, folder: Path) -> str:
    printed = ""
    for line in re.findall(r"^microsim .*", block, re.M):
        done = subprocess.run(
            [sys.executable, "-m", *shlex.split(line, comments=True)],
            cwd=folder,
            env=os.environ | _ENVIRONMENT,
            capture_output=True,
            encoding="utf-8",
        )
        if done.returncode:
            raise TutorialError(f"`{line}` failed:\n{done.stderr}")
        printed += done.stdout
    return printed


def excerpt(printed: str, request: str | None) -> str:
    if request is not None:
        ends = _EXCERPT.fullmatch(request)
        if ends is None:
            raise TutorialError(f'Write an excerpt as "FIRST" to "STOP", not as {request}.')
        first, stop = re.escape(ends["first"]), re.escape(ends["stop"])
        found = re.search(rf"^{first}.*?(?=^{stop})", printed, re.S | re.M)
        if found is None:
            raise TutorialError(f"No lines run from {request} in:\n{printed}")
        printed = found[0]
    return "\n".join(line.rstrip() for line in printed.strip("\n").splitlines())


def is_cell(part: re.Match[str]) -> bool:
    return part["language"] == "python" and not _FILE.match(part["code"])


def executed_notebook(text: str, folder: Path) -> Any:
    """The page as a notebook, with outputs in plain text, and nothing that differs between runs."""
    from nbclient import NotebookClient
    from nbformat import v4

    cells, position = [], 0
    for part in [*_PART.finditer(text), None]:
        if part is not None and part["language"] == "sh":
            continue
        if prose := text[position : part.start() if part else None].strip():
            cells.append(v4.new_markdown_cell(prose))
        if part is not None:
            position = part.end()
            if is_cell(part):
                cells.append(v4.new_code_cell(part["code"].rstrip()))
    notebook = v4.new_notebook(cells=cells)
    NotebookClient(notebook, record_timing=False).execute(
        cwd=str(folder), env=os.environ | _ENVIRONMENT
    )
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        if cell.cell_type == "code":
            printed = printed_by(cell)
            cell.outputs = [v4.new_output("stream", name="stdout", text=printed)] if printed else []
    return notebook


def printed_by(cell: Any) -> str:
    """Progress bars, which go to stderr, are left out."""
    return "".join(
        each.data["text/plain"] + "\n" if "data" in each else each.text
        for each in cell.outputs
        if each.get("name") != "stderr"
    )


def picture(chart: Any, path: Path) -> str:
    """The chart as SVG, with a digest of its data to four figures, which its labels do not show."""
    chart.save(str(path))
    layers = json.loads(chart.to_json(), parse_float=lambda x: f"{float(x):.4g}")["layer"]
    rows = json.dumps([each["data"] for each in layers], sort_keys=True)
    digest = hashlib.sha256(rows.encode()).hexdigest()[:16]
    return path.read_text("utf-8").replace("</svg>", f"<metadata>{digest}</metadata></svg>")


def fresh_files(page: Path) -> dict[Path, str]:
    """The page, its pictures and its notebook, as a run gives them now."""
    text = page.read_text("utf-8")
    parts = list(_PART.finditer(text))
    for request in _REQUEST.finditer(text):
        if request.start() not in {part.start() for part in parts}:
            raise TutorialError(f"{request[0]} needs its text block or picture on the next line.")
    files: dict[Path, str] = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder, cells = Path(scratch), iter([])
        if any(map(is_cell, parts)):
            import nbformat

            notebook = executed_notebook(text, folder)
            files[page.with_suffix(".ipynb")] = nbformat.writes(notebook) + "\n"
            cells = (cell for cell in notebook.cells if cell.cell_type == "code")
        fresh, position, printed = "", 0, ""
        for part in parts:
            if is_cell(part):
                printed = printed_by(next(cells))
            elif part["language"] == "sh":
                printed = run_commands(part["code"], folder)
            elif part["language"] == "python":
                (folder / _FILE.findall(part["code"])[0]).write_text(part["code"], "utf-8")
            elif part["chart"]:
                chart = ms.chart(folder / part["folder"], part["chart"])
                files[page.with_name(part["picture"])] = picture(chart, folder / part["picture"])
            else:
                shown = excerpt(printed, part["excerpt"])
                fresh += f"{text[position : part.end('output')]}```text\n{shown}\n```\n"
                position = part.end()
    return files | {page: fresh + text[position:]}


def compared_lines(path: Path, text: str) -> list[str]:
    """Of a picture, only its words and digest count: where things lie depends on the fonts."""
    return re.sub(r"<[^>]*>", " ", text).split() if path.suffix == ".svg" else text.splitlines()


def differences(path: Path, fresh: str) -> str:
    stored = path.read_text("utf-8") if path.exists() else ""
    old, new = compared_lines(path, stored), compared_lines(path, fresh)
    return "\n".join(difflib.unified_diff(old, new, path.name, "a run now", n=1, lineterm=""))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, help="by default, all the tutorials")
    parser.add_argument("--check", action="store_true", help="write nothing; fail if out of date")
    options = parser.parse_args(arguments)
    is_stale = False
    for page in options.pages or sorted(TUTORIALS.glob("*.md")):
        try:
            files = fresh_files(page)
        except TutorialError as error:
            sys.exit(f"{page.name}: {error}")
        for path, fresh in files.items():
            if changes := differences(path, fresh):
                is_stale = True
                print(changes)
                if not options.check:
                    path.write_text(fresh, "utf-8", newline="\n")
    if is_stale and options.check:
        sys.exit(
            "The tutorials are out of date. Run `python tools/write_tutorials.py`, then check that "
            "their prose still fits their output."
        )


if __name__ == "__main__":
    main()
