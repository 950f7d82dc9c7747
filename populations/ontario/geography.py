"""A schematic Ontario. The source counts hospitals and patients by level, and has no map."""

import pandas as pd

HOSPITALS_AT = {1: 187, 2: 45, 3: 17}
PATIENTS_AT = {
    "level_1": {"ischaemic": 3260, "ich": 195},
    "level_2": {"ischaemic": 4445, "ich": 709},
    "level_3": {"ischaemic": 2289, "ich": 478},
}
_MINUTES_TO_THE_NEAREST, _MINUTES_FOR_EACH_LEVEL_UP, _MINUTES_TO_ANY_OTHER = 15, 40, 180


def _name(level: int, number: int) -> str:
    return f"{'I' * level}-{number + 1}"


def _upward(level: int, number: int) -> list[tuple[str, int]]:
    """Its hospital at each level from its own up, taken in turn, and the minutes to each."""
    chain = []
    for higher in range(level, 4):
        number %= HOSPITALS_AT[higher]
        chain.append((_name(higher, number), _MINUTES_FOR_EACH_LEVEL_UP * (higher - level)))
    return chain


_SITES = [(level, k) for level, count in HOSPITALS_AT.items() for k in range(count)]
HOSPITALS = pd.DataFrame(
    [(_name(*site), site[0]) for site in _SITES], columns=["hospital", "level"]
)
# Each hospital has one area, and the hospitals of a level share its patients equally.
AREAS = pd.DataFrame(
    [
        (
            _name(level, k),
            f"level_{level}",
            sum(PATIENTS_AT[f"level_{level}"].values()) / HOSPITALS_AT[level],
        )
        for level, k in _SITES
    ],
    columns=["area", "region", "strokes_per_year"],
)


def _minutes(origin: str, to_set_off: int) -> pd.DataFrame:
    rows = [
        dict.fromkeys(HOSPITALS["hospital"], _MINUTES_TO_ANY_OTHER) | dict(_upward(*site))
        for site in _SITES
    ]
    return (
        pd.DataFrame(rows, pd.Index(HOSPITALS["hospital"], name=origin)) + to_set_off
    ).reset_index()


TRAVEL, TRANSFERS = _minutes("area", _MINUTES_TO_THE_NEAREST), _minutes("hospital", 0)
