"""In every table the new strategy costs 2,000 more and gains 0.5, so the ICER is 4,000."""

import warnings

import openpyxl
import pandas as pd
import pytest

import microsim as ms
from microsim.analyses.uncertainty.imported.results import read_results

pytestmark = pytest.mark.filterwarnings("ignore::microsim.ModelWarning")

SMALL = "strategy,cost,qalys\nold,1,5\nnew,3,5.5\n"
WHOLE = "strategy,cost,qalys\nold,1000,5\nnew,3000,5.5\n"


def long(headings, old, new):
    return f"strategy,{headings}\nold,{old}\nnew,{new}\n"


def wide(headings, more=""):
    return f"{headings}\n1000,3000,5,5.5{more}\n"


TABLES = {
    "an input headed as an effect": wide("cost_a,cost_b,qalys_a,qalys_b,effect_b", ",0.8"),
    "inputs headed as a strategy": wide("cost_a,cost_b,qalys_a,qalys_b,cost_x,effect_x", ",9,0.8"),
    "wide life-years": wide("cost_a,cost_b,qalys_a,qalys_b,ly_a,ly_b", ",7,9"),
    "wide undiscounted": "cost_a,cost_b,qalys_a,qalys_b,cost_a_disc,cost_b_disc\n"
    "1,9,5,5.5,1000,3000\n",
    "wide thousands": "Cost A (£000),Cost B (£000),QALYs A,QALYs B\n1,3,5,5.5\n",
    "names first": wide("Old cost (£),New cost (£),Old QALYs,New QALYs"),
    "names in two cases": wide("cost_Old,cost_New,qalys_old,qalys_new"),
    "names like scales": wide("Cost (B),Cost (M),Eff (B),Eff (M)"),
    "names like scales, and a currency": wide("Cost (B) (£),Cost (M) (£),Eff (B),Eff (M)"),
    "names like scales, and a scale": "Cost (B) (£000),Cost (M) (£000),Eff (B),Eff (M)\n"
    "1,3,5,5.5\n",
    "a discounted price": wide("cost_full,cost_discounted,qalys_full,qalys_discounted"),
    "a row of units": "strategy,cost,qalys\n,£000,\nold,1,5\nnew,3,5.5\n",
    "a short note": f"{SMALL}Costs are in thousands of euros\n",
    "French thousands": long("Cost (milliers d'euros),QALYs", "1,5", "3,5.5"),
    "German millions": long("Cost (Mio. €),QALYs", "0.001,5", "0.003,5.5"),
    "strategies over their columns": ",Old,,New,\ndraw,cost,qalys,cost,qalys\n1,1000,5,3000,5.5\n",
    "discounting over its columns": ",Undiscounted,,Discounted,\n"
    + long("cost,qalys,cost,qalys", "1500,7,1000,5", "5000,8,3000,5.5"),
    "BCEA": wide("c.No.drug,c.Drug,e.No.drug,e.Drug"),
    "SAVI": wide("costs1,costs2,effects1,effects2"),
    "discounted and not": long(
        "Cost (undiscounted),Cost (discounted),Undiscounted QALYs,Discounted QALYs",
        "1500,1000,7,5",
        "5000,3000,8,5.5",
    ),
    "life-years first": long("Total costs,LYs,QALYs", "1000,7,5", "3000,9,5.5"),
    "increments first": long(
        "Cost (incremental),Cost (total),Incr Eff,Eff,ICER", ",1000,,5,", "2000,3000,0.5,5.5,4000"
    ),
    "a spread first": long("Cost (SD),Cost (mean),QALYs", "9,1000,5", "7,3000,5.5"),
    "an input headed effect": long("cost,effect,qalys", "1000,0.8,5", "3000,0.8,5.5"),
    "DALYs": long("cost,DALYs", "1000,5.5", "3000,5"),
    "DALYs as the effect": long("cost,Effect (DALYs)", "1000,5.5", "3000,5"),
    "DALYs averted": long("cost,DALYs averted", "1000,0", "3000,0.5"),
    "per thousand": long("Cost per patient,QALYs (per 1000)", "1000,5000", "3000,5500"),
    "both scaled": long("Cost (£m),QALYs (000s)", "1,5", "3,5.5"),
    "heemod": ".strategy_names,.index,cost,.cost,.effect\nold,1,4,1000,5\nnew,1,5,3000,5.5\n",
    "a count of the rows": long("index,cost,qalys", "0,1000,5", "1,3000,5.5"),
    "a year of prices": long("Cost (2023/24 £) (b),QALYs", "1000,5", "3000,5.5"),
    "a row of differences": f"{WHOLE}new vs. old,2000,0.5\n",
    "columns of differences": wide("cost_a,cost_b,qalys_a,qalys_b,cost_b_inc,qalys_b_inc", ",2,1"),
    "wide DALYs": "cost_a,cost_b,dalys_a,dalys_b\n1000,3000,5.5,5\n",
    "QALYs lost": long("cost,QALYs lost", "1000,5.5", "3000,5"),
    "hesim": "sample,strategy_id,grp_id,costs,qalys\n1,1,1,1000,5\n1,2,1,3000,5.5\n",
    "row names": ",Cost,Effect\nold,1000,5\nnew,3000,5.5\n",
    "a note below": f"{SMALL}Note: costs in thousands\n",
}
for unit in ("(£000)", "(£'000)", "£000s", "(thousands)", "[k€]", "($1000s)", "(GBP k)", "(x1000)"):
    TABLES[unit] = long(f"Cost {unit},QALYs", "1,5", "3,5.5")
for unit in ("(£m)", "($ millions)", "(EUR mn)", "in millions", "(10^6)"):
    TABLES[unit] = long(f"Cost {unit},QALYs", "0.001,5", "0.003,5.5")
for title in ("Costs in £000", "Results (2024 £000s)", "Costs and QALYs. Costs are in thousands"):
    TABLES[title] = f"{title}\n{SMALL}"
for title in ("At £20000 per QALY", "Budget of £2 million", "1000 draws", "Threshold £1000"):
    TABLES[title] = f"{title}\n{WHOLE}"


@pytest.fixture
def read(tmp_path):
    def read(content=None, own=None, **files):
        for name, text in (files or {"mine": content}).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        names = ",".join(str(tmp_path / f"{name}.csv") for name in files or ["mine"])
        return read_results(names, own or {})

    return read


def icer(results):
    (old_cost, new_cost), (old, new) = (x.mean(0) for x in results.draws.metrics.values())
    return (new_cost - old_cost) / (new - old)


@pytest.mark.parametrize("table", TABLES)
def test_each_layout_gives_the_icer(read, table):
    assert icer(read(TABLES[table])) == pytest.approx(4000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (long("Cost (NHS),Cost (societal),QALYs", "1,2,5", "3,5,6"), "could each be the cost"),
        (long("effect,cost,qalys", "1,2,5", "3,5,6"), "could each be the effect"),
        (wide("cost_a,cost_b,qalys_a,qalys_b,eff_a,eff_b", ",1,2"), "could each be the effect"),
        (wide("cost_a,cost_b,qalys_a,ly_b"), "Head every strategy's effect alike"),
        (wide("cost_a (£000),cost_b,qalys_a,qalys_b"), '"cost_b": has no unit'),
        (long("Incr cost,Incr QALYs", "0,0", "1,1") + "newer,1,2\n", "holds increments"),
        (long("Cost,QALYs per 1000", "1,2", "3,5"), "different numbers of patients"),
        ("Costs in £m\n" + long("Cost (£),QALYs", "1,2", "3,5"), "headed in whole units"),
        (f"All figures in thousands\n{SMALL}", "but not of what"),
    ],
)
def test_what_could_be_misread_is_asked(read, content, message):
    with pytest.raises(ms.UserError, match=message):
        read(content)


def test_a_choice_between_columns_is_said_and_can_be_changed(read):
    content = TABLES["wide life-years"]
    with pytest.warns(ms.ModelWarning, match='took "qalys_a" as the effect, and not "ly_a"'):
        read(content)
    assert icer(read(content, {"effect": "ly_a"})) == 1000
    assert icer(read(wide("cost_a,cost_b,u_a,u_b"), {"effect": "u"})) == 4000


def test_only_lost_health_has_its_sign_changed(read):
    assert icer(read(WHOLE.replace("qalys", "Weight loss"), {"effect": "Weight loss"})) == 4000
    with pytest.warns(ms.ModelWarning, match="more was taken to be better"):
        read(WHOLE.replace("qalys", "Deaths"), {"effect": "Deaths"})


def test_our_own_draws_are_judged_on_their_effect():
    table = {"draw": 0, "strategy": ["a", "b"], "cost": [0, 8], "qalys": [1, 2], "effect": [1, 5]}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert icer(read_results(pd.DataFrame(table), {})) == 2


@pytest.mark.parametrize(
    "files",
    [
        {"costs": "old,new\n1000,3000\n", "effects": "new,old\n5.5,5\n"},
        {"a": "effects1,effects2\n5,5.5\n", "b": "costs1,costs2\n1000,3000\n"},
        {"costs": "Cost1,Cost2\n1000,3000\n", "weight_loss_effects": "B2,B1\n5.5,5\n"},
        {"costs_thousands": "V1,V2\n1,3\n", "dalys": "V1,V2\n5.5,5\n"},
        {
            "a": "sample,strategy_id,costs\n1,1,1000\n1,2,3000\n",
            "b": "sample,strategy_id,qalys\n1,2,5.5\n1,1,5\n",
        },
    ],
)
def test_costs_and_effects_may_be_in_a_file_each(read, files):
    assert icer(read(**files)) == pytest.approx(4000)


def test_three_files_are_matched_by_draw(read):
    found = read(
        parameters="draw,cost_pill,risk\n1,10,0.1\n2,20,0.2\n",
        costs="draw,old,new\n2,0,200\n1,0,100\n",
        effects="draw,old,new\n1,1,2\n2,1,3\n",
    ).draws
    assert found.inputs["cost_pill"].tolist() == [10, 20]
    assert [each[:, 1].tolist() for each in found.metrics.values()] == [[100, 200], [2, 3]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": "x,y\n1,2\n", "b": "x,y\n1,2\n"}, "not clear which holds what"),
        ({"costs": "x,y\n1,2\n", "effects": "x,z\n1,2\n"}, "the same names"),
        ({"costs": "x,y\n1,2\n", "effects": "x,y\n1,2\n3,4\n"}, "has 2 draws"),
        ({"costs": "100,900\n120,950\n", "effects": "0.5,0.6\n0.4,0.7\n"}, "starts with figures"),
    ],
)
def test_files_that_do_not_go_together_are_refused(read, files, message):
    with pytest.raises(ms.UserError, match=message):
        read(**files)


def test_the_manifest_says_what_was_read(analyse):
    table = {"Arm": ["a", "b"], "Cost (£000)": [1, 3], "LYs": [7, 9], "QALYs": [5, 5.5]}
    [record] = analyse(ms.cea, pd.DataFrame(table)).manifest["read"]
    assert (record["table"], record["rows"], record["left"]) == ("results", 2, ["LYs"])
    assert [tuple(each.values()) for each in record["used"]] == [
        ("Arm", "strategy", ""),
        ("Cost (£000)", "cost", "£, thousands"),
        ("QALYs", "effect", "QALYs"),
    ]


def test_an_uncalculated_formula_on_another_sheet_does_not_matter(analyse, tmp_path):
    book = openpyxl.Workbook()
    for row in (["strategy", "cost", "qalys"], ["old", 100, 1], ["new", 400, 1.5]):
        book.active.append(row)
    book.create_sheet("Working").append(["total", "=1+1"])
    book.save(tmp_path / "theirs.xlsx")
    assert analyse(ms.cea, tmp_path / "theirs.xlsx").frontier.icer[1] == 600
