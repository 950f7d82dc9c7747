"""Builds the manual, uses it from file://, and compares the tutorials with a real run."""

import html
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import microsim as ms
from microsim.cli import app
from tools import write_tutorials
from tools.manual import markup, names

ROOT = Path(__file__).parent.parent
TUTORIALS = sorted(write_tutorials.TUTORIALS.glob("*.md"))


def need(is_there, reason, insisted_on_by):
    if not is_there:
        (pytest.fail if os.environ.get(insisted_on_by) else pytest.skip)(reason)


def need_package(name):
    reason = f"{name} is not installed. `make docs` installs it"
    need(importlib.util.find_spec(name), reason, "MICROSIM_NEEDS_DOCS")


def test_each_public_name_has_one_topic():
    assert sorted(name for topic in names.topics() for name in topic.names) == sorted(ms.__all__)


def test_a_name_from_a_new_package_gets_a_topic_of_its_own(monkeypatch):
    monkeypatch.setattr(ms.days, "__module__", "microsim.time_units.days")
    assert {topic.title: topic.names for topic in names.topics()}["Time units"] == ["days"]


def test_text_for_a_terminal_is_not_taken_for_markup():
    assert markup.plain("cost_* <= [a|b]\n  `x_*`") == r"cost\_\* &lt;= \[a\|b\] `x_*`"


def test_a_stale_tutorial_fails_the_check_until_it_is_rewritten(tmp_path):
    page = tmp_path / "page.md"
    stale = "```sh\nmicrosim --version\n```\n\n<!-- output -->\n```text\nlong ago\n```\n\nEnd.\n"
    page.write_text(stale)
    with pytest.raises(SystemExit, match="out of date"):
        write_tutorials.main([str(page), "--check"])
    assert page.read_text() == stale
    write_tutorials.main([str(page)])
    assert f"{ms.__version__}\n```\n\nEnd.\n" in page.read_text()
    write_tutorials.main([str(page), "--check"])


def test_a_picture_is_stale_when_its_data_move_though_its_labels_do_not(tmp_path, run):
    def picture(death_rate):
        model = ms.StateModel(
            states=["alive"], transitions=[ms.Transition("alive", "dead", ms.rate(death_rate))]
        )
        only = ms.Strategy(population=ms.Population(traits={"age": 60}), lifetime=model)
        scenario = ms.Scenario(ms.Inputs, lambda p: {"only": only}, horizon=ms.years(5))
        chart = ms.chart(run(scenario, engine="cohort"), "survival")
        return write_tutorials.picture(chart, tmp_path / "scratch.svg")

    path = tmp_path / "chart.svg"
    path.write_text(picture(0.1), "utf-8")
    assert not write_tutorials.differences(path, picture(0.1 + 1e-12))
    assert write_tutorials.differences(path, picture(0.101))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("```sh\nmicrosim no_such_command\n```\n", "failed"),
        ('<!-- output: "Gone" to "Also gone" -->\n```text\n```\n', "No lines run from"),
        ("<!-- output -->\n\n```text\nnever compared\n```\n", "on the next line"),
    ],
)
def test_a_broken_tutorial_is_refused(tmp_path, text, problem):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(SystemExit, match=problem):
        write_tutorials.main([str(tmp_path / "page.md")])


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_shows_no_output_that_escapes_the_check(page):
    text = page.read_text("utf-8")
    assert text.count("```text") == text.count("<!-- output") > 0
    assert text.count("\n![") == text.count("<!-- chart")


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_shows_what_a_run_gives_now(page):
    if page.with_suffix(".ipynb").exists():
        need_package("nbclient")
    write_tutorials.main([str(page), "--check"])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    need_package("mkdocs")
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    subprocess.run(build, cwd=ROOT, check=True)
    return folder


def sections(page):
    """The words under each heading of a built page, by the heading's anchor."""
    pieces = re.split(r'<h[1-3] id="([^"]+)"[^>]*>', page.read_text("utf-8"))
    words = [html.unescape(re.sub(r"<[^>]*>", "", each)) for each in pieces[2::2]]
    return dict(zip(pieces[1::2], words, strict=True))


@pytest.mark.slow
@pytest.mark.xdist_group("site")
class TestTheSite:
    def test_it_has_every_public_name_and_every_step_of_the_journey(self, site):
        found = {anchor for page in site.glob("reference/python/*") for anchor in sections(page)}
        steps = [f"Journey.{name}" for name in dir(ms.Journey) if not name.startswith("_")]
        assert {f"microsim.{name}" for name in [*ms.__all__, *steps]} <= found

    def test_it_has_every_option_of_every_command(self, site):
        found = sections(site / "reference/commands.html")
        for name, command in typer.main.get_command(app).commands.items():
            flags = {flag for each in command.params for flag in each.opts if flag.startswith("-")}
            assert flags <= set(re.findall(r"--[\w-]+", found[name]))

    def test_it_has_every_input_of_every_scenario(self, site):
        found = sections(site / "reference/scenarios.html")
        for scenario in ms.list_scenarios().scenario:
            assert all(f"\n{name}" in found[scenario] for name in ms.list_inputs(scenario).name)

    def test_it_has_every_column_that_a_run_stores(self, site, run):
        found = sections(site / "reference/tables.html")
        stored = run("sick_sicker", patients=50, replications=1)
        assert set(stored.ledger().columns) <= set(found["ledger"].split())
        assert set(stored.summary.columns) <= set(found["summary"].split())

    def test_every_file_that_a_page_needs_or_links_to_is_there(self, site):
        for page in site.rglob("*.html"):
            links = re.findall(r'<(\w+) [^>]*?\b(?:src|href)="([^"#]+)', page.read_text("utf-8"))
            for tag, target in links:
                is_outside = tag == "a" and target.startswith("http")
                # Only a web server shows the page for "not found".
                assert is_outside or page.name == "404.html" or (page.parent / target).is_file()

    def test_search_works_from_a_file_with_no_network(self, site):
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        need(chromium, "Chromium is not on PATH", "MICROSIM_NEEDS_BROWSER")
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            tab = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
            requests, errors = [], []
            tab.on("request", lambda request: requests.append(request.url))
            tab.on("pageerror", lambda error: errors.append(error))
            tab.goto((site / "tutorials/planner.html").as_uri())
            tab.get_by_role("textbox", name="Search").press_sequentially("Weibull")
            tab.locator('.md-search-result a[href$="#microsim.Weibull"]').click()
            tab.wait_for_url("**/reference/python/*")
        assert not errors
        assert not [url for url in requests if not url.startswith(("file:", "data:"))]
