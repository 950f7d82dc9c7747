"""A unit, a scale, a period or a sex is part of the data, wherever the file says it."""

import io
import math

import pandas as pd
import pytest

import microsim as ms
from microsim.inputs.table_kinds import load_table

pytestmark = pytest.mark.usefixtures("quietly")

DRIVES = {"area": ["x", "y"], "a": [15, 30], "b": [45, 6]}
MINUTES, SECONDS, HOURS = "x,15,45\ny,30,6\n", "x,900,2700\ny,1800,360\n", "x,.25,.75\ny,.5,.1\n"
PAIRS = "x,a,{}\nx,b,{}\ny,a,{}\ny,b,{}\n"
PAIRS_IN_SECONDS = PAIRS.format(900, 2700, 1800, 360)


def workbook(text, sheet):
    content = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(content, sheet_name=sheet, index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{title}\narea,a,b\n{SECONDS}"
            for title in (
                "Drive time in seconds",
                "Seconds from each area to each hospital",
                "Travel times (s)",
                "OSRM durations [sec]",
                "Unit: s",
                "Fahrzeit in Sekunden",
                "travel_time_secs",
                "Drive time at 50 km/h (seconds) for areas within 60 minutes",
                ",Duration (s),",
            )
        ),
        *(
            f"{title}\narea,a,b\n{HOURS}"
            for title in ("Drive time (h)", "Hours to hospital", "Times in hours by road")
        ),
        *(
            f"{title}\narea,a,b\n{MINUTES}"
            for title in (
                "Drive times in peak hours",
                "Out of hours",
                "In-hours drives to St Mary's",
                "Hospital(s) within 50 km and 4 hours",
                "Second edition",
                "Minutes (converted from seconds)",
                "Travel time (minutes) from distance in km",
                "Google Distance Matrix API",
            )
        ),
        f"area,a (s),b (s)\n{SECONDS}",
        f"area,a_sec,b_sec\n{SECONDS}",
        f"area,a (min),b (min)\n{MINUTES}",
        f"area (seconds),a,b\n{SECONDS}",
        f"seconds,a,b\n{SECONDS}",
        f"area,a,b\n,seconds,seconds\n{SECONDS}",
        f"area,a,b\nunit,s,s\n{SECONDS}",
        f"area,a,b\n,(hours),(hours)\n{HOURS}",
        f",a,b\narea,secs,secs\n{SECONDS}",
        f"area,Time in seconds,\n,a,b\n{SECONDS}",
        f"area,a,b\n{SECONDS}Note: times are in seconds\n",
        "area,a,b,unit\nx,900,2700,s\ny,1800,360,s\n",
        "area,a (hours),b (secs)\nx,.25,2700\ny,.5,360\n",
        "area,a_min,a_km,b_min,b_km\nx,15,9,45,50\ny,30,20,6,3\n",
        ",a,,b,\narea,min,km,min,km\nx,15,9,45,50\ny,30,20,6,3\n",
        "area,a,b\nx,0:15:00,00:45:00\ny,0:30:00,0:06:00\n",
        "area,a,b\nx,900 s,0.75 h\ny,PT30M,5 min 60 s\n",
        "Times (hh:mm)\narea,a,b\nx,0:15,0:45\ny,0:30,0:06\n",
        "Times (mm:ss)\narea,a,b\nx,15:00,45:00\ny,30:00,6:00\n",
        *(
            f"area,hospital,{heading}\n{PAIRS_IN_SECONDS}"
            for heading in ("Seconds of driving", "secs", "TravelTimeSeconds", "time (in sec)")
        ),
        f"Times in seconds\norigin,destination,duration\n{PAIRS_IN_SECONDS}",
        "area,hospital,time_ms\n" + PAIRS.format(900000, 2700000, 1800000, 360000),
        "area,hospital,time,unit\n" + PAIRS.format("900,s", "2700,s", "1800,s", "360,s"),
        "Distances (km)\narea,hospital,minutes,km\n" + PAIRS.format("15,1", "45,1", "30,1", "6,1"),
        pytest.param(workbook(f"area,a,b\n{SECONDS}", "Drive secs"), id="the sheet's name"),
    ],
)
def test_drives_become_minutes_wherever_their_unit_is_named(read, content):
    assert read("travel", content).to_dict("list") == DRIVES


def test_the_user_may_state_the_unit_and_pandas_may_hold_it(read):
    assert read("travel", f"area,a,b\n{SECONDS}", "#seconds").to_dict("list") == DRIVES
    assert read("travel", f"area,a,b\n{SECONDS}", "#minutes").a.tolist() == [900, 1800]
    assert read("travel", f"Distance matrix\narea,a,b\n{HOURS}", "#hours").a.tolist() == [15, 30]
    spans = pd.DataFrame({"area": ["x"], "a": pd.to_timedelta([90], unit="s")})
    assert load_table("travel", spans).frame.a.tolist() == [1.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (f"{title}\narea,a,b\n{MINUTES}", "distance is not a time")
            for title in ("Road distance (km)", "Miles by road", "In metres", "Road distances")
        ),
        (f"area,a (km),b (km)\n{MINUTES}", "distance is not a time"),
        (f"area,km to a,km to b\n{MINUTES}", "distance is not a time"),
        (f"area,a,b\n,mi,mi\n{MINUTES}", "distance is not a time"),
        ("area,hospital,miles\nx,a,3\ny,a,4\n", "distance is not a time"),
        (f"Drive (m)\narea,a,b\n{MINUTES}", "metres or minutes"),
        (f"area,a,b\n{SECONDS}", r"Are these seconds\?.*FILE#minutes"),
        ("area,a,b\nx,130,800\ny,700,95\n", r"Are these seconds\?"),
        (f"area,a,b\n{HOURS}", r"Are these hours\?"),
        ("from,to,duration\n" + PAIRS.format(40, 200, 180, 55), "minutes or seconds"),
        (f"In seconds\narea,hospital,minutes\n{PAIRS_IN_SECONDS}", "minutes, but its title says"),
        ("area,a,b\nx,12:30,45:00\n", 'row 2, column "a".*FILE#mm:ss'),
        ("area,a\nx,900 s\ny,1800\n", 'row 3, column "a".*has no unit'),
        ("area,a\nx,900 m\n", "is not a number"),
        ("area,a (secs),b\nx,900,45\n", 'column "b" names no unit'),
        ("area,hospital,time,unit\nx,a,1,min\ny,a,90,s\n", 'column "unit": mixes'),
    ],
)
def test_a_distance_is_refused_and_an_unclear_unit_is_asked_about(read, content, message):
    with pytest.raises(ms.UserError, match=message):
        read("travel", content)


def test_a_unit_in_the_files_name_alone_is_asked_about(saved):
    with pytest.raises(ms.UserError, match=r"file's name.*kilometres"):
        load_table("travel", saved(f"area,a,b\n{MINUTES}", "road_km.csv"))


def test_a_remote_region_in_minutes_is_read(read):
    assert read("travel", "area,a,b\nx,70,500\ny,620,25\nz,40,900\n").b.max() == 900


def test_hospitals_whose_names_end_like_units_keep_them(read):
    frame = read("travel", f"area,Site S,Royal (H)\n{MINUTES}")
    assert frame.iloc[0].to_dict() == {"area": "x", "Site S": 15, "Royal (H)": 45}


def test_transfers_in_seconds_are_converted_or_asked_about(read):
    matrix = "hospital,a,b\na,0,1500\nb,1500,0\n"
    assert read("transfers", f"Seconds\n{matrix}").b.tolist() == [25, 0]
    with pytest.raises(ms.UserError, match="Are these seconds"):
        read("transfers", matrix)


@pytest.mark.parametrize(
    "content",
    [
        "hospital,level,Door to scan (hours)\na,2,0.5\n",
        "hospital,level,door_to_scan_s\na,2,1800\n",
        "hospital,level,Median door-to-CT time\na,2,30\n",
        "hospital,level,door_to_scan\n,,hours\na,2,0.5\n",
        "All times in seconds\nhospital,level,door_to_scan\na,2,1800\n",
        "Hospitals within 50 km and their opening hours\nhospital,level,door_to_scan\na,2,30\n",
        "hospital,level,door_to_scan_min\na,2,00:30:00\n",
    ],
)
def test_door_times_become_minutes(read, content):
    assert read("hospitals", content).door_to_scan_min.tolist() == [30]


@pytest.mark.parametrize(("time", "guess"), [(1800, "seconds"), (0.5, "hours")])
def test_an_unlikely_door_time_with_no_unit_is_asked_about(read, time, guess):
    with pytest.raises(ms.UserError, match=f"Are these {guess}"):
        read("hospitals", f"hospital,level,door_to_scan\na,2,{time}\n")


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{title}\narea,0-64,65+\nx,40.2,8.8\n"
            for title in (
                "Population in thousands",
                "Population ('000)",
                "Residents (000s)",
                "Population x 1000",
                "Bevölkerung in 1000",
                "Thousand persons",
            )
        ),
        "Population (millions)\narea,0-64,65+\nx,0.0402,0.0088\n",
        "area,0-64 ('000),65+ ('000)\nx,40.2,8.8\n",
        "area,0-64,65+\n,'000,'000\nx,40.2,8.8\n",
        "area,0-64,65+\nx,40.2,8.8\nNote: figures are in thousands\n",
        "area,age,Population (thousands)\nx,0-64,40.2\nx,65+,8.8\n",
        "area,age,pop_000s\nx,0-64,40.2\nx,65+,8.8\n",
        "area,age,population,SCALAR_FACTOR\nx,0-64,40.2,thousands\nx,65+,8.8,thousands\n",
        "Rounded to the nearest thousand\narea,0-64,65+\nx,40200,8800\n",
        '"Towns of over 10,000 people"\narea,0-64,65+\nx,40200,8800\n',
        "Thousand Oaks and towns of over 10 000\narea,0-64,65+\nx,40200,8800\n",
        pytest.param(workbook("area,0-64,65+\nx,40.2,8.8\n", "Thousands"), id="the sheet's name"),
    ],
)
def test_a_population_becomes_people(read, content):
    assert read("areas", content).values.tolist() == [["x", 40200, 8800]]


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ("Resident females by age\narea,0-64,65+\nx,900,200\n", ""),
        ("area,0-64,65+\nx,900,200\n", "#female"),
        ("area,sex,0-64,65+\nx,F,900,200\n", ""),
        ("area,age,Female population\nx,0-64,900\nx,65+,200\n", ""),
        (",Women,\narea,0-64,65+\nx,900,200\n", ""),
        ("area,0-64,65+\nx,900,200\nNote: women only\n", ""),
        pytest.param(workbook("area,0-64,65+\nx,900,200\n", "Females"), "", id="the sheet's name"),
    ],
)
def test_one_sex_is_not_read_as_everyone(read, content, part):
    with pytest.warns(ms.ModelWarning, match="The men are missing"):
        frame = read("areas", content, part)
    assert list(frame) == ["area", "population_female_0", "population_female_65"]


@pytest.mark.parametrize("title", ["Males and females", "Catchment of the Women's Hospital"])
def test_a_title_may_mention_a_sex_and_be_of_everyone(read, title):
    assert "population_all_0" in read("areas", f"{title}\narea,0-64,65+\nx,900,200\n")


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ("area,Strokes per month\nx,10\n", ""),
        ("area,monthly_admissions\nx,10\n", ""),
        ("Quarterly admissions\narea,admissions\nx,30\n", ""),
        ("area,admissions\n,per month\nx,10\n", ""),
        ("Admissions over three years\narea,admissions\nx,360\n", ""),
        ("area,Admissions (5 years)\nx,600\n", ""),
        ("area,admissions ('000)\nx,0.12\n", ""),
        ("Admissions 2017-2019\narea,admissions\nx,360\n", "#3-years"),
        ("Admissions 2017-2019\narea,admissions\nx,120\n", "#yearly"),
        ("Admissions 2017-2019\narea,strokes_per_year\nx,120\n", ""),
        ("Mean of 2017-2019\narea,admissions\nx,120\n", ""),
        ("Admissions 2022/23 in adults over 18 years\narea,admissions\nx,120\n", ""),
        ("April 2022 to March 2023\narea,admissions\nx,120\n", ""),
        ("Annual report. Exported 2024-03-26\narea,admissions\nx,120\n", ""),
    ],
)
def test_strokes_become_those_of_a_year(read, content, part):
    assert read("areas", content, part).strokes_per_year.tolist() == [120]


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("areas", "Admissions 2017-19\narea,admissions\nx,360\n", "FILE#3-years"),
        ("areas", "January to June 2023\narea,admissions\nx,60\n", "FILE#6-months"),
        ("areas", "Per month\narea,strokes_per_year\nx,10\n", "a year, but its title says a month"),
        ("areas", "Admissions per 100000\narea,admissions\nx,160\n", "not rates"),
        ("areas", "area,0-64,65+\nx,81.5,18.5\n", "adds up to 100"),
        ("areas", "area,age (months),population\nx,0,5\nx,780,5\n", "ages in years"),
        ("incidence", "5-year risk\nage,rate per 1000\n65,20\n", "FILE#yearly"),
        ("patients", "age\n840\n972\n", "FILE#months"),
    ],
)
def test_a_count_that_may_not_be_what_is_needed_is_asked_about(read, kind, content, message):
    with pytest.raises(ms.UserError, match=message):
        read(kind, content)


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ('age,"Rate per 10,000"\n65+,60\n', ""),
        ("age,rate per 10^5\n65+,600\n", ""),
        ("age,rate_per100k\n65+,600\n", ""),
        ("age,rate\n,per 1000\n65+,6\n", ""),
        ("age,rate\n65+,6\nNote: rates are per 1000\n", ""),
        ("age,rate\n65+,6\n", "#per-1000"),
        ("age,rate per 1000 person-months\n65+,0.5\n", ""),
        ("2015-2019 in 5-year age bands\nage,rate per 1000\n65+,6\nAll ages,2\n", ""),
        pytest.param(workbook("age,rate\n65+,6\n", "per 1000"), "", id="the sheet's name"),
    ],
)
def test_incidence_becomes_that_of_a_person_in_a_year(read, content, part):
    assert read("incidence", content, part).yearly_rate.tolist() == [pytest.approx(0.006)]


def test_incidence_and_patients_take_their_sex_from_a_title(read):
    assert read("incidence", "Men\nage,rate\n65+,0.006\n").sex.tolist() == ["male"]
    assert read("patients", "Women admitted\nage,nihss\n70,4\n").sex.tolist() == ["female"]


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ("Age (months),sex\n840,F\n", ""),
        ("age_in_days,sex\n25567.5,F\n", ""),
        ("age,sex\nmonths,\n840,F\n", ""),
        ("Age in months\nage,sex\n840,F\n", ""),
        ("age,sex\n840,F\n", "#months"),
        ("Outcomes at three months\nage,sex\n70,F\n", ""),
    ],
)
def test_ages_become_years(read, content, part):
    assert math.isclose(read("patients", content, part).age.item(), 70)


@pytest.mark.parametrize(
    ("kind", "content", "part"),
    [
        ("hospitals", "hospital,level\na,2\n", "#seconds"),
        ("areas", "area,sex,65+\nx,F,3\n", "#male"),
        ("travel", "area,a\nx,5\n", "#thousands"),
    ],
)
def test_a_statement_that_applies_to_nothing_is_refused(read, kind, content, part):
    with pytest.raises(ms.UserError, match=f'Remove "{part}"'):
        read(kind, content, part)


@pytest.mark.usefixtures("quietly")
@pytest.mark.parametrize("title", ["Drive times, secs", "Travel time, seconds", "Time,seconds,"])
def test_a_title_with_a_comma_is_not_the_header(read, title):
    assert read("travel", f"{title}\narea,a,b\nx,900,2700\ny,1800,360\n").to_dict("list") == DRIVES


@pytest.mark.parametrize(
    "title", ["Average speed (km/h)", "Taxi (£)", "Travel time in tenths of a minute"]
)
def test_a_matrix_of_something_else_is_not_read_as_minutes(read, title):
    with pytest.raises(ms.UserError, match="may not hold minutes"):
        read("travel", f"{title}\narea,a,b\nx,15,45\ny,30,6\n")


def test_a_small_towns_seconds_bring_a_warning(read):
    with pytest.warns(ms.ModelWarning, match="names no unit"):
        read("travel", "area,a,b\nx,75,320\ny,280,80\n")


def test_other_rates_do_not_pass_for_incidence(read):
    with pytest.warns(ms.ModelWarning, match="speaks of prevalence"):
        read("incidence", "Stroke prevalence\nage,rate\n0-64,0.006\n65+,0.08\n")
    both = "age,death rate,incidence rate\n0+,0.001,0.002\n"
    assert read("incidence", both)["yearly_rate"].tolist() == [0.002]
    with pytest.raises(ms.UserError, match="numbers of strokes, not rates"):
        read("areas", "area,strokes per 100000\nx,140\n")


def test_a_hospital_marked_as_closed_is_not_kept_in_silence(read):
    with pytest.warns(ms.ModelWarning, match="Every row is read as an open hospital"):
        read("hospitals", "hospital,level,status\na,3,open\nb,2,closed\n")
