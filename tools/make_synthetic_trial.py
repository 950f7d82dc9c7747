"""Writes populations/netherlands/synthetic_trial.csv. None of its patients is real.

It has the margins that Baeten et al. 2010 print. All else is assumed, and that includes the
service's effect on disability. Run `python tools/make_synthetic_trial.py` after changing it.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

FILE = Path(__file__).parent.parent / "populations" / "netherlands" / "synthetic_trial.csv"
SEED = 2010
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Arm(NamedTuple):
    patients: int
    age: float
    women: float
    barthel: float
    barthel_sd: float
    cost: int


PRINTED = {
    "stroke_service": Arm(151, 72, 0.48, 10.8, 6.17, 13_160),
    "usual_care": Arm(187, 73, 0.57, 9.5, 6.19, 13_810),
}
CASE_FATALITY = 0.21

# Assumed.
SHARE_AGED_60 = 0.2
SURVIVORS_MRS = np.array([0.08, 0.17, 0.22, 0.23, 0.20, 0.10])
BARTHEL_MRS_CORRELATION = 0.7
COST_WEIGHT_BY_MRS = np.array([1, 1, 2, 3, 6, 7, 2])
COST_SIGMA = 0.4
ODDS_OF_MILDER_MRS = {"stroke_service": 1.5, "usual_care": 1.0}
"""Among survivors. At a given severity, the arms die alike."""


def evenly(size: int) -> np.ndarray:
    return (np.arange(size) + 0.5) / size


def ages_and_sexes(arm: Arm) -> pd.DataFrame:
    """Both sexes have the same mix of ages, as nearly as whole patients allow."""
    aged_80 = (arm.age - 70) / 10 + SHARE_AGED_60
    women, parts = round(arm.patients * arm.women), []
    for sex, size in (("female", women), ("male", arm.patients - women)):
        age = 60 + 10 * np.searchsorted([SHARE_AGED_60, 1 - aged_80], evenly(size))
        parts.append(pd.DataFrame({"age": age, "sex": sex}))
    return pd.concat(parts, ignore_index=True)


def ranks_within(groups: pd.Series, scores: np.ndarray) -> np.ndarray:
    """From 0 to 1 in each group, so that chance makes no group much sicker than another."""
    grouped = pd.Series(scores).groupby(groups)
    return ((grouped.rank() - 0.5) / grouped.transform("size")).to_numpy()


def barthel_at(ranks: np.ndarray, arm: Arm) -> np.ndarray:
    """A beta-binomial's spread over 0 to 20, with the printed mean and SD."""
    share = arm.barthel / 20
    size = 19 / (arm.barthel_sd**2 / (20 * share * (1 - share)) - 1) - 1
    return stats.betabinom.ppf(ranks, 20, share * size, (1 - share) * size).astype(int)


def patients_of(arm: Arm, random: np.random.Generator) -> pd.DataFrame:
    """`severity` is a normal score, from which the mRS follows."""
    table = ages_and_sexes(arm)
    groups = table["sex"] + table["age"].astype(str)
    first = ranks_within(groups, random.random(len(table)))
    # Steps of the golden ratio spread luck evenly over the Barthel scores of each group.
    place = pd.Series(first).groupby(groups).rank().to_numpy()
    luck = special.ndtri(ranks_within(groups, (random.random() + place * GOLDEN_RATIO) % 1))
    table["barthel"] = barthel_at(first, arm)
    usual, link = PRINTED["usual_care"], BARTHEL_MRS_CORRELATION
    deficit = (usual.barthel - table["barthel"]) / usual.barthel_sd
    return table.assign(severity=link * deficit + np.sqrt(1 - link**2) * luck)


def synthetic_trial() -> pd.DataFrame:
    random = np.random.default_rng(SEED)
    arms = {name: patients_of(arm, random) for name, arm in PRINTED.items()}
    usual_severity = arms["usual_care"]["severity"].to_numpy()
    milder = special.logit(np.cumsum(SURVIVORS_MRS)[:-1])
    for name, table in arms.items():
        shares = np.append(special.expit(milder + np.log(ODDS_OF_MILDER_MRS[name])), 1)
        cuts = np.quantile(usual_severity, shares * (1 - CASE_FATALITY))
        table["mrs"] = np.searchsorted(cuts, table.pop("severity"))
        cost = COST_WEIGHT_BY_MRS[table["mrs"]] * random.lognormal(0, COST_SIGMA, len(table))
        table["first_cost"] = (cost / cost.mean() * PRINTED[name].cost).round().astype(int)
        table.insert(0, "arm", name)
    return pd.concat(arms.values(), ignore_index=True)


if __name__ == "__main__":
    synthetic_trial().to_csv(FILE, index=False, lineterminator="\n")
