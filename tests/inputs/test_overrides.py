import pytest

import microsim as ms
from tests.worlds import cohort


class Inputs(ms.Inputs):
    share = ms.param(0.5, ms.Beta(alpha=1, beta=1), source="a trial", within=(0, 1))
    wait = ms.param(ms.minutes(45), source="assumed")
    fee = ms.param(ms.cost(10, per=ms.days(1)), source="assumed")
    flag = ms.param(False, source="assumed")
    by_grade = ms.param((1.0, 2.0, 3.0), source="assumed")
    by_sex = ms.param({"male": ms.days(1), "female": ms.days(2)}, source="assumed")


MODEL = ms.StateModel(states=["well"], transitions=[ms.Transition("well", "dead", ms.rate(1))])
SCENARIO = ms.Scenario(Inputs, cohort(MODEL).strategies)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("share", "0.25", 0.25),
        ("share", "25%", 0.25),
        ("wait", "30", 30),
        ("wait", "1.5 hours", 90),
        ("wait", "2h", 120),
        ("wait", ms.days(1), 1440),
        ("fee", "1e3", 1000),
        ("flag", "Yes", True),
        ("by_grade", "4, 5, 6", [4, 5, 6]),
        ("by_grade.1", 9, [1, 9, 3]),
        ("by_sex.female", "12 hours", {"male": 1, "female": 0.5}),
        ("horizon", "18 months", 1.5),
        ("horizon", "lifetime", "unlimited"),
    ],
)
def test_a_value_is_read_in_the_inputs_own_unit(name, given, value):
    row = ms.list_inputs(SCENARIO, set={name: given}).set_index("name").loc[name.split(".")[0]]
    assert row.value == value
    assert "set by the user" in row.source


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("shaer", 1, 'Did you mean "share"'),
        ("share", "1.5", 'input "share" must be between 0 and 1, not 1.5'),
        ("share", "nan", "not a number"),
        ("share", float("inf"), "finite"),
        ("share", "0,5", "not a number"),
        ("wait", "-1", 'input "wait".*at least 0'),
        ("wait", "3 minuts", 'Did you mean "minutes"'),
        ("fee", ms.cost(10), "not the same kind"),
        ("fee", ms.cost(10, per=ms.years(1)), "not in this input's unit"),
        ("flag", "maybe", "neither true nor false"),
        ("by_grade", "1,2", "holds 3 values"),
        ("by_sex.femal", 1, 'Did you mean "female"'),
        ("discount_costs", "3.5", "between 0 and 1"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, given, message):
    with pytest.raises(ms.UserError, match=message):
        ms.list_inputs(SCENARIO, set={name: given})


def test_an_input_that_is_uncertain_or_changed_but_never_read_is_a_warning(run):
    with pytest.warns(ms.ModelWarning) as caught:
        run(SCENARIO, set={"wait": 3}, patients=5)
    assert [str(each.message) for each in caught] == [
        'input "share" is uncertain, but nothing reads it.',
        'input "wait" was changed, but nothing reads it.',
    ]


def test_an_input_without_a_source_is_refused():
    class Careless(ms.Inputs):
        uptake = 0.8

    with pytest.raises(ms.UserError, match='"uptake" has no source'):
        ms.Scenario(Careless, dict)
