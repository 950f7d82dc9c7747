import pandas as pd
import pytest

import microsim as ms

LONG = pd.DataFrame(
    {
        "Iteration": [1, 1, 2, 2, 3, 3],
        "Strategy": ["old", "new"] * 3,
        "Cost (GBP)": [0, 100, 0, 300, 0, 500],
        "QALYs": [1, 2, 1, 2, 1, 2],
    }
)


def test_the_chemotherapy_draws_give_the_published_value_of_information(analyse, public_data):
    groups = ["p_side_effects_t2", "p_side_effects_t2,logor_side_effects"]
    file = public_data / "psa" / "voi_chemo_psa.csv"
    found = analyse(ms.cea, file, wtp=[10_000, 20_000, 30_000], evppi=groups)
    assert found.evpi.evpi.tolist() == pytest.approx([8.764867, 368.605096, 206.468705], abs=1e-6)
    assert found.evppi.query("wtp == 20_000").evppi.tolist() == pytest.approx([262.1, 333.5], 0.02)


def test_one_row_for_each_strategy_gives_the_frontier_and_no_negative_icer(cli, tmp_path):
    rows = "Results\n\nStrategy;Cost;Effect\nc;30,5;2\na;0;1\nd;40;1,5\nb;25;1,25\n"
    (tmp_path / "own.csv").write_text(rows)
    status, out, _ = cli("cea", "own.csv", "--wtp", 50, "--out", "o", "--no-report")
    found = pd.read_parquet("o/frontier.parquet").set_index("strategy")
    assert status == 0
    assert "c has the highest net benefit" in out
    assert found.status.tolist() == ["frontier", "extendedly dominated", "frontier", "dominated"]
    assert found.icer.dropna().to_dict() == {"c": 30.5}
    assert found.loc["c", ["net_benefit", "net_health_benefit"]].tolist() == [69.5, 1.39]


def test_long_and_wide_draws_give_the_answer_worked_by_hand(analyse):
    wide = pd.DataFrame(
        {"cost_old": 0, "cost_new": [100, 300, 500], "effect_old": 1, "effect_new": 2}
    )
    for table in (LONG, LONG.iloc[[0, 3, 5, 2, 1, 4]], wide):
        found = analyse(ms.cea, table, wtp=300)
        assert found.evpi.evpi[0] == pytest.approx(200 / 3)
        assert found.acceptability.probability.tolist() == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (LONG[:5], {}, 'row 5, column "Iteration": draw 3 has no row for "new"'),
        (LONG.drop(columns="Iteration"), {}, 'row 3, column "Strategy"'),
        (LONG.assign(QALYs=[1, 2, None, 2, 1, 2]), {}, 'row 3, column "QALYs"'),
        (LONG.assign(QALYs=[1, 2, float("inf"), 2, 1, 2]), {}, "It must be finite"),
        (LONG.drop(columns="QALYs"), {}, "--column effect="),
        (LONG, {"wtp": 1, "evppi": "price"}, "not an input"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row_and_column(analyse, table, options, message):
    with pytest.raises(ms.UserError, match=message):
        analyse(ms.cea, table, **options)


@pytest.mark.parametrize("label", ["Total", "Incremental", "Difference (new - old)", "MEAN"])
def test_a_row_that_sums_up_the_strategies_is_not_one_of_them(analyse, label):
    names = ["Total hip replacement", "Incremental dosing", "SD"]
    table = pd.DataFrame({"strategy": [*names, label], "cost": [5, 7, 9, 4], "qalys": [1, 2, 3, 4]})
    with pytest.warns(UserWarning, match="row 4: left out 1 row of summary figures"):
        found = analyse(ms.cea, table, wtp=10)
    assert found.frontier.strategy.tolist() == names


@pytest.mark.parametrize("first", ["draw", "price", ""])
def test_summaries_under_and_beside_wide_draws_are_left_out(analyse, tmp_path, first):
    rows = [f"{first},cost_old,cost_new,effect_old,effect_new,cost_diff,effect_diff"]
    rows += [f"{n},0,{cost},1,2,{cost},1" for n, cost in enumerate([100, 300, 500])]
    rows += ["Mean,0,300,1,2,300,1", "Std. dev.,0,200,0,0,200,0", "2.5th percentile,0,9,1,2,9,1"]
    (tmp_path / "draws.csv").write_text("\n".join(rows))
    with pytest.warns(UserWarning, match="summary figures") as warned:
        found = analyse(ms.cea, tmp_path / "draws.csv", wtp=300)
    assert any("row 5: left out 3 rows" in str(each.message) for each in warned)
    assert found.acceptability.strategy.tolist() == ["old", "new"]
    assert found.evpi.evpi[0] == pytest.approx(200 / 3)


def test_a_strategy_named_like_a_statistic_is_kept_when_it_also_names_its_row(analyse, tmp_path):
    (tmp_path / "from_r.csv").write_text(",strategy,cost,qalys\nSD,SD,5,1\nHD,HD,9,2\n")
    found = analyse(ms.cea, tmp_path / "from_r.csv", wtp=10)
    assert found.frontier.strategy.tolist() == ["SD", "HD"]
