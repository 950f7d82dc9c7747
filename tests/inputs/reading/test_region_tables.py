import datetime as dt
import math

import openpyxl
import pandas as pd
import pytest

import microsim as ms
from microsim.inputs.reading.kinds.coordinates import check_same_part_of_the_world, kilometres
from microsim.inputs.table_kinds import load_table

pytestmark = pytest.mark.usefixtures("quietly")

PLACES = "hospital,level,lat,lon\na,2,50.7,-3.5\nb,2,50.4,-4.1\nc,2,51.1,-4\n"


def test_all_of_a_files_problems_come_at_once(read):
    with pytest.raises(ms.UserError) as raised:
        read("hospitals", "Hospital ID,Level,beds,evt_opens\na,IV,-1,8\na,2,3,\n")
    places = [line.split(": ")[0] for line in str(raised.value).splitlines()]
    assert places == [
        'mine.csv, row 3, column "Hospital ID"',
        'mine.csv, row 2, column "Level"',
        'mine.csv, row 2, column "beds"',
        "mine.csv",
    ]


def test_a_problem_in_every_row_is_counted_and_not_listed(read):
    with pytest.raises(ms.UserError, match=r"row 6.*So it is with 995 more rows.$"):
        read("areas", "area,admissions\n" + "".join(f"{n},x\n" for n in range(1000)))


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("hospitals", PLACES + "d,2,-3.9,50.6\n", 'row 5, column "lat": .*swapped'),
        ("hospitals", "hospital,level,lat,lng\na,2,151.2,-33.9\n", "row 2.*beyond 90.*swapped"),
        ("hospitals", "hospital,level,door_to_scan_min\na,2,0\n", "above 0"),
        ("hospitals", "hospital,level,tpa_share\na,2,0.1\nb,2,15\n", "15 is impossible"),
        ("hospitals", "hospital,level,evt_opens,evt_closes\na,3,8,\n", "both.*or neither"),
        ("hospitals", "hospital,level,evt_opens,evt_closes\na,3,8.30,17\n", "not a clear time"),
        ("hospitals", "hospital,level,evt_days\na,3,some\n", "not a list of days"),
        ("travel", "area,a,b\nx,1,-2\n", 'row 2, column "b": -2 is impossible'),
        ("travel", "area,a,b\nx,1,2\ny,,n/a\n", 'row 3, column "area": "y" can reach no hosp'),
        ("travel", "area,hospital,minutes\nx,a,1\nx,a,2\n", "row 3.*pair is also in row 2"),
        ("travel", "area,hospital,km\nx,a,1\nx,b,2\n", "--column travel.minutes="),
        ("transfers", "hospital,a\na,0\na,0\n", 'row 3, column "hospital": "a" is also in'),
        ("areas", "area,65-74,65+\na,1,2\n", "overlap"),
        ("areas", "area,0-44,65+\na,1,2\n", "leave a gap"),
        ("areas", "area,age,population\na,65+,1\na,65+,2\n", "row 3.*also in row 2"),
        ("incidence", "age,rate\n75,12.5\n", 'too high.*"per 1,000"'),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(read, kind, content, message):
    with pytest.raises(ms.UserError, match=f"^mine.csv.*{message}"):
        read(kind, content)


def test_a_hospitals_own_hours_and_shares_are_tidied(read):
    frame = read(
        "hospitals",
        "hospital,level,tPA share (%),evt_opens,evt_closes,evt_days\n"
        "a,3,12,08:30,6pm,weekdays\nb,3,0.5,0,24,Sat-Mon\nc,2,,,,\n",
    )
    assert frame.iloc[:2, 2:].values.tolist() == [
        [0.12, 8.5, 18, "mon tue wed thu fri"],
        [0.005, 0, 24, "mon sat sun"],
    ]
    assert frame.iloc[2, 2:].isna().all()


def test_a_spreadsheets_times_of_day_are_hours(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["hospital", "level", "evt_opens", "evt_closes"])
    book.active.append(["a", 3, dt.time(7, 45), dt.timedelta(hours=24)])
    book.save(tmp_path / "sites.xlsx")
    frame = load_table("hospitals", tmp_path / "sites.xlsx").frame
    assert frame.values.tolist() == [["a", 3, 7.75, 24]]


def test_one_region_spelt_two_ways_is_one_region(read):
    frame = read("areas", "area,region,admissions\na,DEVON,1\nb,Devon,2\n")
    assert frame.region.tolist() == ["Devon", "Devon"]


@pytest.mark.parametrize(
    "content",
    [
        'area,male 0-64,Males aged 65+,F0-64,F65+,All ages\n01,"9,000",800,9100,950,19850\n',
        "area,sex,age,population\n01,M,Under 65,9000\n01,M,65+,800\n01,F,65+,950\n01,F,0-64,9100\n",
        "area,population_male_0,population_male_65,population_female_0,population_female_65\n"
        "01,9000,800,9100,950\n",
    ],
)
def test_a_population_may_be_wide_or_long(read, content):
    assert read("areas", content).to_dict("records") == [
        {
            "area": "01",
            "population_male_0": 9000,
            "population_male_65": 800,
            "population_female_0": 9100,
            "population_female_65": 950,
        }
    ]


@pytest.mark.parametrize(
    "content",
    [
        'sex,age,"Incidence per 100,000"\nWomen,65-74,400\nMen,65-74,500\n',
        "Strokes per 1000 a year\nAge group,Men,Women\n65-74,5,4\n",
    ],
)
def test_incidence_is_per_person(read, content):
    assert read("incidence", content).values.tolist() == [
        ["female", 65, 0.004],
        ["male", 65, 0.005],
    ]


@pytest.mark.parametrize(
    "content",
    [
        "area,a,b\nx,10,\ny,30,5\n",
        ",a,b\nx,10 min,-\ny,30 min,5 min\n",
        "origin,destination,travel time (min)\nx,a,10\ny,a,30\ny,b,5\n",
        "area,hospital,duration (s)\nx,a,600\ny,a,1800\ny,b,300\n",
    ],
)
def test_travel_may_be_wide_or_long_and_a_missing_pair_has_no_route(read, content):
    frame = read("travel", content)
    assert frame.to_dict("list") == {"area": ["x", "y"], "a": [10, 30], "b": [math.inf, 5]}


@pytest.mark.parametrize("content", ["from,to,minutes\na,b,20\n", "hospital,a,b\na,,20\nb,,\n"])
def test_a_transfer_given_one_way_is_used_both_ways(read, content):
    with pytest.warns(ms.ModelWarning, match="both ways"):
        assert read("transfers", content).values.tolist() == [["a", 0, 20], ["b", 20, 0]]


def test_the_pole_is_a_quarter_of_the_way_round_from_the_equator():
    points = pd.DataFrame({"latitude": [0, 90], "longitude": [30, 0]})
    assert kilometres(points[:1], points).tolist() == [[0, pytest.approx(10_007.5, abs=0.1)]]


def test_a_whole_table_swapped_against_the_other_is_refused(saved):
    areas = load_table("areas", saved("area,admissions,lat,lon\nx,1,50.6,-3.6\n", "areas.csv"))
    check_same_part_of_the_world(areas, load_table("hospitals", saved(PLACES)))
    swapped = load_table("hospitals", saved(PLACES.replace("lat,lon", "lon,lat")))
    with pytest.raises(ms.UserError, match=r"mine.csv, row 2.*areas.csv.*swapped"):
        check_same_part_of_the_world(areas, swapped)


def test_a_far_island_is_not_taken_for_a_swap(read):
    assert len(read("hospitals", PLACES + "d,2,60.15,-1.15\ne,2,-51.7,-57.9\n")) == 5
