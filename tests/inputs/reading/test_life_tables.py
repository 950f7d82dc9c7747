"""The layouts are those of real publishers. The figures are made up."""

import math

import pandas as pd
import pytest

import microsim as ms
from microsim.inputs.reading.columns.account import ColumnUse, Reading
from microsim.inputs.table_kinds import check_table, load_table

pytestmark = pytest.mark.usefixtures("quietly")

BOTH = {"male": 0.02, "female": 0.01}
LAYOUTS = {
    "blocks side by side": (
        "Life tables\n,Males,,,,Females,,,\nAge,lx,qx,Lx,ex,lx,qx,Lx,ex\n"
        ",no.,rate,no.,years,no.,rate,no.,years\n70,80000,0.02,79200,15,90000,0.01,89550,17\n"
        "71,78400,0.03,77000,14,89100,0.02,88000,16\n© The office\n",
        BOTH,
    ),
    "labels over the middle of blocks": (
        "age,,Women,,,Men,\n,qx,lx,ex,qx,lx,ex\n70,0.01,9,17,0.02,8,15\n",
        BOTH,
    ),
    "sexes under measures": (
        ",lx,,qx,\nAge,Male,Female,Male,Female\n70,80000,90000,0.02,0.01\n",
        BOTH,
    ),
    "stacked": (
        "Life table for males and females\nMales\nage,qx\n70,0.02\n71,0.03\n\n"
        "Females\nage,qx\n70,0.01\n71,0.02\n",
        BOTH,
    ),
    "stacked under one header": ("age,qx\nWomen,\n70,0.01\nMen,\n70,0.02\n", BOTH),
    "unequal halves": ("Men\nage,qx,age,qx\n68,0.01,70,0.02\n69,0.015,,\n", {"male": 0.02}),
    "spans and survival ratios": (
        'Age (x),Age interval (n),"Probability of dying q(x,n)",l(x),"Survival ratio S(x,n)"\n'
        f"70,5,{1 - 0.98**5},8000,0.9\n75,5,0.2,7231,0.8\n",
        {"all": 0.02},
    ),
    "suffixes": ("x,qx_m,qx_f\n70,2%,1%\n", BOTH),
    "spaced period table": (
        "Ruritania, Life tables (period 1x1), Females\tLast modified: 01 Jan 2024\n\n"
        "  Year   Age      mx     qx    ax     lx    dx     Lx      Tx    ex\n"
        "  2019    70  0.01005  0.01  0.50  90000   900  89550  900000  17.0\n"
        "  2019   71+  0.06000  1.00  9.00  89100 89100  99999  800000  16.0\n",
        {"female": 0.01},
    ),
    "ages as intervals": (
        '"Table 2. Life table for males: Ruritania, 2021",,,\n'
        ",Probability of dying between ages x and x + 1,Number surviving to age x,"
        "Total number of person-years lived above age x\nAge (years),qx,lx,Tx\n"
        '70\N{EN DASH}71,0.02,"80,000","900,000"\n71 and over,1.0,"78,400","800,000"\n'
        '"SOURCE: The office, 2023.",,,\n',
        {"male": 0.02},
    ),
    "words only": (
        "Exact age,Male,,Female,\n,Death probability,Number of lives,Death probability,"
        "Number of lives\n70,0.02,80000,0.01,90000\n",
        BOTH,
    ),
    "german": (
        "Sterbetafel 2020/2022\nMännlich\nVollendetes Alter;Sterbe-;Überlebens-;Überlebende\n"
        ";wahrscheinlichkeit;;im Alter x\nx;qx;px;lx\n70;0,02;0,98;80 000\n71;0,03;0,97;78 400\n",
        {"male": 0.02},
    ),
    "french": (
        "Table de mortalité\nÂge x;Sexe masculin;;Sexe féminin;\n"
        ";Survivants S(x);Quotient de mortalité Q(x, x+1) pour 100 000;Survivants S(x);"
        "Quotient de mortalité Q(x, x+1) pour 100 000\n70;80 000;2 000;90 000;1 000\n",
        BOTH,
    ),
    "long with an element column": (
        "REF_DATE,GEO,Age group,Sex,Element,VALUE\n"
        "2019,Here,70 years,Males,Number of survivors at age x (lx),80000\n"
        "2019,Here,70 years,Males,Death probability between age x and x+1 (qx),0.02\n"
        "2019,Here,70 years,Males,Margin of error of the death probability (m.e.(qx)),0.001\n"
        "2019,Here,70 years,Females,Death probability between age x and x+1 (qx),0.01\n",
        BOTH,
    ),
    "long with codes": (
        "freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        "A,LIFEXP,F,Y70,BE,2019,17,\nA,PROBDEATH,F,Y70,BE,2019,0.01,\n"
        "A,PROBDEATH,M,Y70,BE,2019,0.02,p\n",
        BOTH,
    ),
    "packed labels": (
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \nA,PROBDEATH,F,Y70,BE\t0.01 p\n"
        "A,PROBDEATH,M,Y70,BE\t0.02 \n",
        BOTH,
    ),
    "indicators in bands": (
        ",,2019,2019\nIndicator,Age Group,Male,Female\n"
        "nqx - probability of dying between ages x and x+n,70-74 years,"
        f"{1 - 0.98**5},{1 - 0.99**5}\n"
        "nqx - probability of dying between ages x and x+n,75+ years,1,1\n"
        "nLx - person-years lived between ages x and x+n,70-74 years,400000,440000\n",
        BOTH,
    ),
    "abridged with spans": (
        "Location,Time,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px\n"
        f"Here,2019,1,Male,70-74,70,5,0.0202,{1 - 0.98**5},0.9\n"
        "Here,2019,1,Male,75+,75,-1,0.1,1,0\n",
        {"male": 0.02},
    ),
    "survivors": ("Survivors\nAge,Men,Women\n70,1000,1000\n72,960.4,980.1\n", BOTH),
    "per thousand": ("age;1000qx\n70;20,0\n", {"all": 0.02}),
    "rates in the title": (
        'Death rates per 100,000\nAge,Persons\n70-74,"2,020.2707"\n',
        {"all": 0.02},
    ),
}


def at_70(frame):
    return dict(frame[frame.age_from == 70][["sex", "yearly_risk"]].values)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_yearly_risk_at_70(read, layout):
    content, risks = LAYOUTS[layout]
    assert at_70(read("life_table", content)) == pytest.approx(risks)


@pytest.mark.parametrize(
    ("column", "cell", "risk"),
    [("mx", 0.2, 1 - math.exp(-0.2)), ("ex", 5, 1 - math.exp(-0.2)), ("dx", 9, 0.1)],
)
def test_an_open_top_age_does_not_die_all_at_once(read, column, cell, risk):
    frame = read("life_table", f"age,qx,{column}\n84,0.1,1\n85+,1,{cell}\n")
    assert frame.yearly_risk.iloc[-1] == pytest.approx(risk)


def test_a_rate_of_0_among_the_last_few_alive_makes_nobody_immortal(read):
    frame = read("life_table", "age,mx\n107,0.7\n108,0\n109,.\n")
    assert frame.age_from.tolist() == [107]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,qx\n70,0.1\n75,0.2\n", "over one year or over the band"),
        ("age,qx\n70,20.5\n", "20.5 is impossible.*per 1,000"),
        ("age,qx\n70,0.1\n71,\n72,0.2\n", 'row 3, column "qx": has no number'),
        ("age,qx\n70,0.1\n7l,0.1\n", 'row 3, column "age": "7l" is not an age'),
        ("age,qx\n70,0.1\n70,0.2\n", "row 3.*also in row 2"),
        ("age,lx\n70,90\n71,95\n", "row 3.*more survivors"),
        ("age,ex\n70,15\n", "life expectancy only"),
        ("sex,age,qx\n1,70,0.1\n", "is not a sex"),
        ("year,age,qx\n2018,70,0.1\n2019,70,0.2\n", 'mine.csv#2019", from: "2018", "2019"'),
        ("Risk of death\nage,2018,2019\n70,0.1,0.2\n", 'from: "2018", "2019"'),
    ],
)
def test_a_life_table_that_could_be_misread_is_refused(read, content, message):
    with pytest.raises(ms.UserError, match=message):
        read("life_table", content)


def test_parts_pick_a_place_and_a_year(read):
    rows = ["A,2018,70,0.1", "A,2019,70,0.2", "B,2018,70,0.3", "B,2019,70,0.4"]
    content = "\n".join(["country,year,age,qx", *rows])
    assert at_70(read("life_table", content, "#b#2018")) == {"all": 0.3}
    with pytest.raises(ms.UserError, match='has no "1999"'):
        read("life_table", content, "#B#1999")


def test_a_heading_in_any_language_can_be_mapped(read):
    frame = read("life_table", "ikä,vaara\n70,0.02\n", age="ikä", qx="vaara")
    assert at_70(frame) == {"all": 0.02}


def test_one_sex_to_a_file_or_a_sheet_makes_one_table(saved, tmp_path):
    men = saved("Males\nage,qx\n70,0.02\n", "a.csv")
    women = saved("age,qx\n70,0.01\n", "females.csv")
    with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
        for sex, risk in BOTH.items():
            pd.DataFrame({"age": [70], "qx": risk}).to_excel(book, sheet_name=sex, index=False)
    for source in ([men, women], f"{men},{women}", f"{men}+{women}", tmp_path / "both.xlsx"):
        assert at_70(check_table("life-table", source)) == BOTH
    with pytest.raises(ms.UserError, match="same sex twice"):
        check_table("life-table", [men, men])


@pytest.mark.parametrize(
    ("file", "risks"),
    [
        ("ons_uk_1980-2020.xlsx#2017-2019", {"male": 0.018287, "female": 0.012437}),
        ("hmd_denmark_Mx_1x1.txt#2018", {"male": 0.02166, "female": 0.01278, "all": 0.0171}),
        ("ssa_PerLifeTables_M_Hist_TR2020.csv#2017", {"male": 0.022889}),
        ("cbs_nl_2021-2025_both_sexes.csv", {"all": 0.01493}),
    ],
)
def test_published_tables_give_their_published_risks(public_data, file, risks):
    frame = check_table("life_table", public_data / "life-tables" / file)
    assert at_70(frame) == pytest.approx(risks, abs=5e-6)


def test_a_published_table_of_life_expectancy_is_refused(public_data):
    file = public_data / "life-tables" / "statcan_quebec_2016-2018_ex_only.csv"
    with pytest.raises(ms.UserError, match="life expectancy only"):
        check_table("life_table", file)


def test_a_place_or_a_group_is_not_taken_for_a_sex(read):
    assert at_70(read("life_table", "Isle of Man\nage,qx\n70,0.02\n")) == {"all": 0.02}
    assert at_70(read("life_table", "Males\nrace,age,qx\nAll,70,0.02\n")) == {"male": 0.02}


def test_stacked_tables_with_their_columns_in_another_order_are_refused(read):
    with pytest.raises(ms.UserError, match="row 5: starts a table with other columns"):
        read("life_table", "Men\nage,qx,mx\n70,0.2,0.22\nWomen\nage,mx,qx\n70,0.11,0.1\n")


UNHEADED = (
    "Sterbetafel: Ruritanien;;;;\n;männlich;;weiblich;\n"
    ";Sterbewahrscheinlichkeit [q(x)];;Sterbewahrscheinlichkeit [q(x)];\n"
    "2020/22;;;;\n1 Jahr;0,0003;e;0,0002;e\n2 Jahre;0,0002;e;0,0001;e\n"
    "2021/23;;;;\n1 Jahr;0,0005;e;0,0004;e\n2 Jahre;0,0002;e;0,0001;e\n______\n© Das Amt\n"
)
RATES = [-math.log(0.98), -math.log(0.99)]


@pytest.mark.parametrize(
    "content",
    [
        "Alter;qx;qy\n70;0,02;0,01\n",
        "x,q(y),q(x)\n70,0.01,0.02\n",
        "age,lx,ly\n70,1000,1000\n71,980,990\n",
        f"age,mx,my\n70,{RATES[0]},{RATES[1]}\n",
        "age,1000qx,1000qy\n70,20,10\n",
        "x,qx,y,qy\n69,0.018,70,0.01\n70,0.02,71,0.011\n",
        "age,lx,qx,ex,ly,qy,ey\n70,800,0.02,15,900,0.01,17\n",
    ],
)
def test_beside_y_the_letter_x_means_men(read, content):
    assert at_70(read("life_table", content)) == pytest.approx(BOTH)


def test_a_word_that_ends_in_y_names_no_sex(read):
    assert at_70(read("life_table", "age,qx,my notes,ly\n70,0.02,,15\n")) == {"all": 0.02}


def test_ages_with_a_word_need_no_heading_and_a_period_above_them_can_be_picked(read):
    frame = read("life_table", UNHEADED, "#2021/23").query("age_from == 1")
    assert dict(frame[["sex", "yearly_risk"]].values) == {"male": 0.0005, "female": 0.0004}
    with pytest.raises(ms.UserError, match='from: "2020/22", "2021/23"'):
        read("life_table", UNHEADED)


@pytest.mark.parametrize(
    ("name", "part", "sex"),
    [
        ("mltper_1x1.txt", "", "male"),
        ("SWE.fltcoh_1x1.txt", "", "female"),
        ("bltper_1x1.txt", "", "all"),
        ("life_table_women.csv", "", "female"),
        ("a.csv", "#male", "male"),
        ("mltper_1x1.txt", "#Females", "female"),
        ("men.csv", "#all", "all"),
    ],
)
@pytest.mark.parametrize("measure", ["qx", "yearly_risk"])
def test_the_sex_is_stated_or_comes_from_the_name_of_the_file(saved, name, part, sex, measure):
    file = saved(f"age,{measure}\n70,0.02\n", name)
    assert at_70(check_table("life_table", f"{file}{part}")) == {sex: 0.02}


def test_each_of_two_files_can_be_given_its_sex(saved):
    men, women = saved("age,qx\n70,0.02\n", "a.csv"), saved("age,qx\n70,0.01\n", "b.csv")
    assert at_70(check_table("life_table", f"{men}#male,{women}#female")) == BOTH


def test_a_stated_sex_picks_from_two_and_cannot_overrule_the_table(read):
    both = "sex,age,qx\nM,70,0.02\nF,70,0.01\n"
    assert at_70(read("life_table", both, "#female")) == {"female": 0.01}
    with pytest.raises(ms.UserError, match='none for "female"'):
        read("life_table", "Males\nage,qx\n70,0.02\n", "#female")


@pytest.mark.parametrize(
    "content",
    [
        "Probability of dying (%)\nage,qx\n40,0.09\n",
        "Probabilities per 1000\nage,qx\n40,0.9\n",
        "age,qx,unit\n40,0.9,per 1000\n",
        "age,qx\n40,0.9\nNote: per 1000 alive\n",
        "age,qx*1000\n40,0.9\n",
        "age,qx (\N{PER MILLE SIGN})\n40,0.9\n",
        "age,qx_pct\n40,0.09\n",
        "Per 100000 born\nage,qx\n40,0.0009\n",
        "age,lx,qx\n,per 100000,\n40,97000,0.0009\n",
    ],
)
def test_a_scale_is_applied_where_it_is_that_of_the_risks(read, content):
    assert read("life_table", content).yearly_risk.tolist() == pytest.approx([0.0009])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,sex,mx\n", "no rows below its header"),
        (",qx\n0,0.02\n1,0.03\n", 'needs a column "age_from"'),
        ("age,qx,Women\n70,0.02,0.01\n", 'column "Women": names a sex'),
        ("Tasas de mortalidad\nEdad,H,M\n70,0.02,0.01\n", 'column "H": only some columns'),
        ("age,5qx\n70,0.1\n71,0.11\n", "neither a year nor the step"),
        ("age,Monthly probability of death\n70,0.002\n", "neither a year nor the step"),
        ("Age (months),qx\n70,0.002\n", "is not in years"),
    ],
)
def test_what_cannot_be_told_is_asked(read, content, message):
    with pytest.raises(ms.UserError, match=message):
        read("life_table", content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,qx,nők\n70,0.02,0.01\n", '"nők": is not used, but looks like "qx"'),
        ("age,qx\n70,0.02\nNote: men only\n", "read as both sexes together, despite"),
        ("age,sex_id,qx\n70,1,0.02\n", 'despite "sex_id"'),
        ("age,qx\n50,0.3\n", "0.3 near age 50"),
    ],
)
def test_a_sign_of_a_misreading_brings_a_warning(read, content, message):
    with pytest.warns(ms.ModelWarning, match=message):
        read("life_table", content)


def test_a_column_can_be_left_out(read):
    frame = read("life_table", f"age,qx,mx\n70,0.5,{RATES[0]}\n", qx="")
    assert at_70(frame) == pytest.approx({"all": 0.02})


def test_the_reading_names_each_column_used_with_its_sex_and_unit_and_each_one_left(saved):
    rows = ["2018,84,99,88,9,5,a", "2019,84,90,80,9,5,a", "2019,85+,1000,1000,8,4,a"]
    file = saved("\n".join(["Year,Age,qx per 1000,qy per 1000,lx,ex,source", *rows]))
    assert load_table("life_table", f"{file}#2019").reading == Reading(
        "mine.csv",
        rows=2,
        used=(
            ColumnUse("Age", "age", "years"),
            ColumnUse("Year", "year"),
            ColumnUse("qx per 1000", "risk of death of males", "per 1,000"),
            ColumnUse("ex", "life expectancy of males at the top age", "years"),
            ColumnUse("qy per 1000", "risk of death of females", "per 1,000"),
        ),
        left=("lx", "source"),
        year="2019",
    )
