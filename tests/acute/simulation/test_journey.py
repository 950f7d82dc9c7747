from dataclasses import replace

import numpy as np
import pytest

import microsim as ms
from tests.worlds import county, figure, variants_of_today

CLOCKWORK = ms.Times(
    response=ms.minutes(20),
    on_scene=ms.minutes(30),
    door_to_sent_on=ms.minutes(45),
    door_to_scan=ms.minutes(15),
    scan_to_needle=ms.minutes(25),
    door_to_puncture=ms.minutes(100),
    door_in_door_out=ms.minutes(120),
    door_to_puncture_after_transfer=ms.minutes(35),
    evt_procedure=ms.minutes(40),
    admission_to_death=ms.days(8),
)
ALL_SUITED = {"tpa_share.lvo": 1, "evt_picked_at_centre": 1, "evt_referral_ratio": 1}


def story(run, strokes, routing, settings=(), **traits):
    """One patient's minutes from onset, with nothing left to chance."""
    traits = {
        **{"age": 70, "sex": "male", "stroke_type": "lvo", "arrival": "ambulance"},
        **{"onset_known": True, "onset_to_call_min": ms.minutes(10), "prognosis": 0.3, **traits},
    }
    scenario = variants_of_today(
        lambda today: {
            "s": today.replace(traits=traits, times=CLOCKWORK, routing=routing, beds=None)
        }
    )
    settings = ALL_SUITED | {"bleed_share": 0, "evt_late_share": 0} | dict(settings)
    events = run(scenario, tables=county(strokes), set=settings, patients=1).events().fillna("")
    minutes = ((events.day - events.day[0]) * 1440).round(4)
    steps = list(zip(minutes, events.event, events.place, strict=True))
    return [step for step in steps if step[1] in ("hospital_arrival", "tpa", "evt", "transfer")]


CITY, TOWN, MOOR = np.eye(3) * 50


def test_drip_and_ship_adds_up_its_delays(run):
    assert story(run, TOWN, ms.Nearest()) == [
        (10 + 20 + 30 + 12, "hospital_arrival", "district"),
        (72 + 15 + 25, "tpa", "district"),
        (72 + 120, "transfer", "district"),
        (192 + 33, "hospital_arrival", "centre"),
        (225 + 35, "evt", "centre"),
    ]


def test_the_mothership_gives_later_tpa_and_earlier_evt(run):
    assert story(run, TOWN, ms.Mothership()) == [
        (100, "hospital_arrival", "centre"),
        (140, "tpa", "centre"),
        (200, "evt", "centre"),
    ]


def test_a_walk_in_at_level_one_is_sent_on_whatever_the_routing(run):
    assert story(run, MOOR, ms.Mothership(), arrival="walk_in", stroke_type="ich") == [
        (15, "hospital_arrival", "cottage"),
        (60, "transfer", "cottage"),
        (87, "hospital_arrival", "district"),
    ]


@pytest.mark.parametrize(
    ("call", "known", "late_share", "treatments"),
    [
        (164, True, 0, ["tpa", "evt"]),
        (166, True, 0, ["evt"]),
        (201, True, 0, []),
        (201, True, 1, ["evt"]),
        (1281, True, 1, []),
        (10, False, 0, []),
        (10, False, 1, ["evt"]),
    ],
)
def test_treatment_is_given_only_inside_its_window(run, call, known, late_share, treatments):
    traits = {"onset_to_call_min": ms.minutes(call), "onset_known": known}
    steps = story(run, CITY, ms.Nearest(), {"evt_late_share": late_share}, **traits)
    assert [event for _, event, _ in steps[1:]] == treatments


@pytest.fixture(scope="module")
def routed(run):
    triage = ms.Triage(0.66, 0.9, ms.minutes(45))
    routings = {"triage": triage, "erring": ms.WithError(ms.Mothership(), 0.2)}
    scenario = variants_of_today(
        lambda today: {name: today.replace(routing=r, beds=None) for name, r in routings.items()}
    )
    patients = run(scenario, tables=county(), patients=40_000, detail="patients").patients()
    return patients[patients.arrival == "ambulance"]


def test_triage_takes_positives_true_and_false_unless_the_detour_is_too_long(routed):
    triaged = routed[routed.strategy == "triage"]
    at_centre = triaged.first_hospital == "centre"
    shares = at_centre.groupby([triaged.area, triaged.stroke_type == "lvo"]).mean()
    assert shares["town"].tolist() == pytest.approx([0.10, 0.66], abs=0.025)
    assert shares["moor"].tolist() == [0, 0]


def test_an_erring_crew_goes_to_the_nearest_hospital_of_any_level(routed):
    first = routed.query("strategy == 'erring' and area == 'moor'").first_hospital
    assert first.value_counts(normalize=True).to_dict() == pytest.approx(
        {"centre": 0.8, "cottage": 0.2}, abs=0.02
    )


def test_a_hospitals_own_services_override_its_levels(run):
    tables = county(tpa=["", "no", ""], stroke_unit=["", "no", ""])
    patients = run("england", tables=tables, strategies=["nearest"], replications=2).patients()
    shares = patients.groupby("last_hospital")[["tpa", "stroke_unit"]].mean()
    assert shares.loc["district"].tolist() == [0, 0]
    assert (shares.loc["centre"] > 0.05).all()


def test_mean_stays_hold_in_spite_of_the_cap_and_a_bleed_adds_only_days(run):
    def make(today):
        means = dict.fromkeys(["lvo", "non_lvo", "ich"], [ms.days(30)] * 6)
        stay = ms.Stay(
            mean=means,
            sigma=1,
            longest=ms.days(50),
            critical_period=ms.days(7),
            to_care_home=[0, 0, 0, 0, 1, 1],
        )
        calm = today.replace(stay=stay, beds=None)
        return {"calm": calm, "bleeding": calm.replace(tpa=replace(calm.acute.tpa, bleed_share=1))}

    results = run(variants_of_today(make), tables=county(), patients=20_000, set={"bleed_share": 0})
    calm, bleeding = (results.patients(strategy=name) for name in ("calm", "bleeding"))
    alive = calm.mrs < 6
    assert calm.stay_days[alive].mean() == pytest.approx(30, abs=0.5)
    assert ((calm.destination == "care_home") == calm.mrs.isin([4, 5])).all()
    assert (bleeding.mrs == calm.mrs).all()
    assert np.allclose(bleeding.stay_days - calm.stay_days, 5 * (calm.tpa & alive))


def test_a_user_can_bring_their_own_routing_outcomes_and_step_to_other_processes(run):
    def old_to_the_district(patient, hospitals):
        return hospitals["district" if patient.trait("age") > 80 else "centre"]

    class TreatedRecover:
        def mrs(self, patient, off_unit):
            return 0 if patient.onset_to_needle else 3

    class SecondOpinion(ms.Journey):
        own_events = ("second_opinion",)

        def give_tpa(self, patient, hospital):
            yield self.wait(7)
            self.record(patient, "second_opinion", hospital)
            yield from super().give_tpa(patient, hospital)

    def make(today):
        mine = today.replace(routing=old_to_the_district, outcomes=TreatedRecover(), beds=None)
        fee = ms.OnEvent("second_opinion", ms.cost(100))
        return {"a": mine, "b": mine.replace(journey=SecondOpinion, prices=mine.prices.adding(fee))}

    results = run(variants_of_today(make), tables=county(), replications=2, workers=2)
    a, b = results.patients(strategy="a"), results.patients(strategy="b")
    carried = a[a.arrival == "ambulance"]
    assert ((carried.first_hospital == "district") == (carried.age > 80)).all()
    assert (a.mrs == np.where(a.tpa, 0, 3)).all()
    assert figure(results, "onset_to_needle_min", "b").difference == pytest.approx(7)
    assert figure(results, "second_opinion", "b").value == pytest.approx(b.tpa.mean())
    fees = results.ledger().query("item == 'second_opinion'")
    assert fees.cost_undiscounted.sum() == 100 * b.tpa.sum() > 0


class NeverLeaves(ms.Journey):
    def stay(self, patient, hospital):
        yield self.wait(1)


class ScansTheDead(ms.Journey):
    def journey(self, patient):
        yield from super().journey(patient)
        self.record(patient, "scan")


class Undeclared(ms.Journey):
    def scan(self, patient, hospital):
        self.record(patient, "mri")
        yield self.wait(1)


class Seven:
    def mrs(self, patient, off_unit):
        return 7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"journey": NeverLeaves}, "must end exactly once"),
        ({"journey": ScansTheDead}, '"scan" after the patient had left or died'),
        ({"journey": Undeclared}, "own_events"),
        ({"outcomes": Seven()}, "returned 7"),
        ({"routing": lambda patient, hospitals: "centre"}, "must return one of its hospitals"),
        ({"routing": lambda patient, hospitals: hospitals["center"]}, 'Did you mean "centre"'),
        ({"routng": ms.Nearest()}, 'Did you mean "routing"'),
    ],
)
def test_a_users_part_that_would_corrupt_the_results_is_refused(run, change, message):
    scenario = variants_of_today(lambda today: {"s": today.replace(beds=None, **change)})
    with pytest.raises(ms.UserError, match=message):
        run(scenario, tables=county(), patients=50)
