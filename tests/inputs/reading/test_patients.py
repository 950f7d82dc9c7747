import pandas as pd
import pytest

import microsim as ms
from microsim.inputs.table_kinds import check_table

pytestmark = pytest.mark.usefixtures("quietly")


@pytest.mark.parametrize(
    "content",
    [
        "arrival_time\n2024-04-03T14:30:00\n",
        "age,arrival\n70,03/04/2024 14:30\n70,25/04/2024 09:00\n",
        "age,arrival_time\n70,4/3/2024 2:30 PM\n70,4/25/2024 9:00 AM\n",
        "age,arrival time (dd/mm/yyyy hh:mm)\n70,03/04/2024 14:30\n",
        'age,arrival_time\n70,"Wed, April 3rd, 2024 14:30"\n',
        "age,arrival_time\n70,03APR2024:14:30:00\n",
        "age,arrival_time\n70,45385.6041666667\n",
        "Date of arrival,Time of arrival\n3 Apr 2024,1430\n",
    ],
)
def test_a_moment_is_the_same_however_it_is_spelt(read, content):
    first = read("patients", content).iloc[0]
    assert (first.arrival_time, first.has_clock_time) == (pd.Timestamp("2024-04-03 14:30"), True)


def test_a_bare_date_has_no_clock_time(read):
    frame = read("patients", "age,arrival_time\n70,2024-04-03\n70,2024-04-03 10:00\n70,\n")
    assert frame.has_clock_time.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,arrival_date\n70,03/04/2024\n", "row 2.*day or the month first.*dd/mm/yyyy"),
        ("age,arrival_date\n70,13/04/2024\n70,04/13/2024\n", "other way round"),
        ("age,arrival_date\n70,2024-02-30\n", "is not a date"),
        ("age,sex\n70,1\n", "is not a sex"),
        ("age,nihss\n70,99\n", "99 is impossible"),
        ("age,sex\n65-74,M\n", "is not a number"),
        ("age,mrs_30d,mrs_1y\n70,1,2\n", 'could each be "mrs"'),
        ("height,weight\n1,2\n", "has none of the columns"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(ms.UserError, match=message):
        read("patients", content)


def test_types_of_stroke_are_read_from_words_and_codes(read):
    spellings = ["I63.9", "I61", "Ischemic", "Non-LVO", "LVO", "Haemorrhagic", "I64", "TIA"]
    with pytest.warns(ms.ModelWarning, match="left out 1 of 8 rows"):
        frame = read("patients", "age,diagnosis\n" + "".join(f"70,{x}\n" for x in spellings))
    types = ["ischaemic", "ich", "ischaemic", "non_lvo", "lvo", "ich", None]
    assert frame.stroke_type.tolist() == types


def test_the_mrs_before_the_stroke_is_not_its_outcome(read):
    assert "mrs" not in read("patients", "age,pre-stroke mRS,premorbid_rankin\n70,1,1\n")
    frame = read("patients", "age,mRS pre,mRS discharge,mRS 90 days\n70,1,4,3\n")
    assert frame.mrs.tolist() == [3]


def test_warnings_count_patients_and_show_none_of_their_values(read):
    with pytest.warns(ms.ModelWarning) as caught:
        frame = read("patients", "surname,years\nSmith,89+\nJones,>=89\nKhan,61\n", age="years")
    assert frame.age.tolist() == [89, 89, 61]
    said = " ".join(str(each.message) for each in caught)
    assert "2 ages" in said
    assert '"surname"' in said
    assert not any(value in said for value in ("Smith", "89", "61"))


def test_the_public_registry_has_1106_ischaemic_strokes(public_data):
    with pytest.warns(ms.ModelWarning) as caught:
        frame = check_table("patients", public_data / "patients" / "soop_participants.tsv")
    said = " ".join(str(each.message) for each in caught)
    assert "44 ages" in said
    assert "399 of 1,505 rows" in said
    assert frame[["age", "sex", "nihss"]].count().tolist() == [1106] * 3
    assert set(frame.stroke_type) == {"ischaemic"}
