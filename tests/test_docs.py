"""Runs the examples in the README and the docs, in order, with fewer patients."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import duckdb
import pytest

import microsim as ms

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, cli, monkeypatch):
    small, run = {"patients": 700, "replications": 1, "workers": 1}, ms.run
    monkeypatch.setattr(ms, "run", lambda scenario, **options: run(scenario, **options | small))
    audit, beds = ms.audit, ms.beds
    monkeypatch.setattr(ms, "beds", lambda scenario, **options: beds(scenario, **options | small))
    monkeypatch.setattr(ms, "audit", lambda name, **given: audit(name, **given | {"patients": 700}))
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if file := re.match(r"# (\w+\.py)\n", code):
            Path(file[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sql":
            assert len(duckdb.sql(code).df())
        elif language == "sh":
            for line in re.findall(r"^microsim (.*)", code, re.M):
                status, out, err = cli(*shlex.split(line, comments=True))
                assert status == 0, err
                assert out
    for link in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / link).exists()


def test_the_examples_in_docstrings_run():
    found = pkgutil.walk_packages(ms.__path__[:1], "microsim.")
    modules = [importlib.import_module(each.name) for each in found if "__main__" not in each.name]
    results = [doctest.testmod(module) for module in modules]
    assert sum(each.attempted for each in results) > 10
    assert not any(each.failed for each in results)
