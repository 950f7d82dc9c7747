import math

import pandas as pd
import pytest

import microsim as ms
from microsim.validation.figures import PublishedFigure

SOURCES = {"guess": "assumed", "printed": "a paper"}


@pytest.mark.parametrize(
    ("figure", "label", "unexplained"),
    [
        (PublishedFigure("new", 10, 10.9, 1), "reproduced", False),
        (PublishedFigure("new", 10, 10.9, 1, reason="stale"), "reproduced", False),
        (PublishedFigure("target", 10, 10.9, 1), "fitted", False),
        (PublishedFigure("new", 10, 10, 1, follows_from=["target", "guess"]), "fitted", False),
        (PublishedFigure("new", 10, 11.1, 1, reason="why"), "differs", False),
        (PublishedFigure("target", 10, 11.1, 1), "differs", True),
        (PublishedFigure("new", 10, math.nan, 1), "differs", True),
        (PublishedFigure("new", 10, 10, 1, lacks="an appendix"), "not testable", False),
    ],
)
def test_a_label_follows_from_the_comparison_and_the_targets(figure, label, unexplained):
    assert figure.judged(["target"], SOURCES)[::2] == (label, unexplained)


def test_a_figure_cannot_follow_from_something_that_was_not_fitted():
    with pytest.raises(ms.UserError, match="not a target"):
        PublishedFigure("new", 1, 1, 1, follows_from=["printed"]).judged(["target"], SOURCES)


def test_the_textbook_models_are_reproduced(cli):
    status, out, _ = cli("validate", "hiv_therapy", "sick_sicker", "--workers", 1, "--no-report")
    assert (status, "15 reproduced" in out) == (0, True)
    columns = ["scenario", "figure", "published", "ours", "tolerance", "label", "note"]
    assert list(pd.read_parquet("outputs/validate/validation.parquet"))[:7] == columns


def test_a_miss_with_no_reason_fails_the_command(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import replace\n"
        "import microsim as ms\n"
        "from microsim.scenarios.hiv_therapy import scenario\n"
        "targets = [ms.Target('cost', 50_000, tolerance=100)]\n"
        "scenario = replace(scenario, calibration=ms.Calibration({'effect': (0, 1)}, targets))\n"
    )
    status, out, _ = cli("validate", "mine.py", "--no-report")
    assert (status, "no reason on record: cost" in out) == (1, True)
