import numpy as np
import pandas as pd
import pytest
from microsim.scenarios.sick_sicker import scenario as sick_sicker

import microsim as ms
from tests.worlds import YEAR, at_once, drug, drug_strategies, figure, model_of, solved


def test_a_budget_adds_up_the_survivors_of_each_years_cohort(analyse):
    found = analyse(ms.budget, drug(horizon=ms.years(9)), years=3, set={"start_up": 50}).budget
    change = found[found.strategy == "drug"].pivot(index="year", columns="payer").difference
    lived_so_far = (1 - np.exp(-0.1 * np.arange(1, 4))) / 0.1
    assert change.pharmacy.tolist() == pytest.approx(1000 * 1000 * lived_so_far, 1e-4)
    assert change.health_system.tolist() == pytest.approx([50_000] * 3)


@pytest.mark.parametrize("engine", ["cohort", "individual"])
def test_a_fixed_cost_grows_with_neither_demand_nor_uptake(analyse, engine):
    usual = ms.Strategy(
        population=ms.Population(arrivals=ms.Arrivals(rate=ms.rate(100), growth=0.1)),
        lifetime=model_of(ms.Transition("alive", "dead", ms.rate(1))),
        prices=ms.Prices(costs=[ms.UpFront("care", ms.cost(10))]),
    )
    new = usual.adding(ms.Fixed("team", ms.cost(7000, per=YEAR)), ms.UpFront("test", ms.cost(2)))
    discount = ms.Discount(costs=0.5, health=0)
    scenario = ms.Scenario(ms.Inputs, lambda p: {"usual": usual, "new": new}, discount=discount)
    found = analyse(ms.budget, scenario, years=3, uptake=[0.5, 1], engine=engine).budget
    assert found.cost[:3].tolist() == pytest.approx([1000, 1100, 1210])
    assert found.difference[3:].tolist() == pytest.approx([7100, 7220, 7242])


def test_net_benefit_breaks_even_in_the_year_worked_out_by_hand(run):
    found = run(drug(horizon=ms.years(40)), engine="cohort", set={"start_up": 2000})
    t = np.arange(1, 41)
    with_drug, without = (1 - np.exp(-0.1 * t)) / 0.1, (1 - np.exp(-0.2 * t)) / 0.2
    net = 5000 * 0.8 * (with_drug - without) - 1000 * with_drug - 2000
    assert found.over_time.net_benefit.tolist() == pytest.approx(net, abs=1)
    assert found.break_even.year.tolist() == [t[net > 0][0]]
    assert f"drug from year {t[net > 0][0]}" in str(found)
    assert run(drug(horizon=ms.years(3)), engine="cohort").break_even.year.isna().all()


def test_results_by_a_column_are_those_of_the_patients_table(run):
    traits = {"age": ms.Uniform(55, 85), "sex": ms.Choice({"male": 0.5, "female": 0.5})}
    scenario = ms.Scenario(
        drug().inputs,
        lambda p: {k: s.replace(traits=traits) for k, s in drug_strategies(p).items()},
    )
    found = run(scenario, by=["age", "sex", "age:65,"], replications=2)
    patients = found.patients().pivot(index=["patient_id", "age", "sex"], columns="strategy").qalys
    gains = (patients.drug - patients.usual).reset_index(name="gain")
    ours = found.groups.query("strategy == 'drug' and metric == 'qalys'")
    for by, groups in (("sex", gains.sex), ("age", gains.age // 10), ("age:65,", gains.age >= 65)):
        wanted = gains.gain.groupby(groups).agg(["mean", "sem", "size"]).to_numpy()
        columns = ["difference", "difference_se", "patients"]
        assert ours[ours.by == by][columns].to_numpy() == pytest.approx(wanted)
    assert ours.group.tolist()[:2] == ["50 to under 60", "60 to under 70"]
    with pytest.raises(ms.UserError, match='Did you mean "sex"'):
        run(scenario, by="sexx")


def test_calibration_recovers_planted_values_and_the_scenario_loads_them(analyse, run):
    planted = {"progression": 0.17, "death": 0.004}
    seen = solved(sick_sicker, **planted)
    targets = [
        ms.Target(name, seen[name], tolerance=seen[name] / 1000) for name in ("cost", "life_years")
    ]
    fit = {"progression": (0.05, 0.5), "death": (0.001, 0.02)}
    found = analyse(ms.calibrate, sick_sicker, fit=fit, targets=targets)
    assert found.calibration.set_index("name").value[list(fit)].to_dict() == pytest.approx(
        planted, 1e-5
    )
    assert not found.cautions
    sheet = found.folder / "fitted.csv"
    assert (
        ms.list_inputs(sick_sicker, inputs=sheet)
        .set_index("name")
        .source["death"]
        .startswith("fitted")
    )
    assert figure(run(sick_sicker, inputs=sheet, engine="cohort"), "cost").value == pytest.approx(
        seen["cost"], 1e-5
    )


def test_calibration_among_individuals_comes_within_its_noise(analyse):
    targets = [ms.Target("drug.extra_life_years", 2.5, tolerance=0.2)]
    options = {"engine": "individual", "patients": 4000}
    found = analyse(ms.calibrate, drug(), fit={"effect": (0.3, 1.2)}, targets=targets, **options)
    assert found.calibration.value[0] == pytest.approx(2 / 3, abs=0.02)


def test_inputs_that_only_act_as_a_product_are_named_as_not_told_apart(analyse):
    inputs = {name: ms.param(1.0, source="a test") for name in "abc"}
    scenario = at_once(lambda p: {"only": (p.a * p.b, p.c)}, **inputs)
    targets = [ms.Target("cost", 6, tolerance=0.01), ms.Target("qalys", 9, tolerance=0.01)]
    with pytest.warns(ms.ModelWarning):
        found = analyse(ms.calibrate, scenario, fit=dict.fromkeys("abc", (1, 5)), targets=targets)
    said = " ".join(found.cautions)
    assert "cannot tell apart the values of a, b:" in said
    assert "found to meet qalys" in said
    assert "stopped at a bound of c" in said
    assert pd.read_parquet(found.folder / "calibration.parquet").met.dropna().tolist() == [
        True,
        False,
    ]
