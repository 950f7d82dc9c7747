"""The tables that `beds` stores."""

from microsim.results.columns import shared
from microsim.results.schema import ResultKind, TableSchema, number, whole

_BEDS = TableSchema(
    "beds",
    "The chance of delay at each number of beds",
    {
        **shared("strategy hospital ward"),
        "beds": whole("The number of beds that the chances are for", "beds"),
        "delay_probability": number("Chance of finding no bed, if those who do go elsewhere"),
        "se": number("Monte Carlo standard error of delay_probability"),
        "wait_probability": number("Chance of finding no bed, if those who do wait for one"),
        "wait_se": number("Monte Carlo standard error of wait_probability"),
        "outlier_probability": number(
            "Chance of finding no bed, if those who do still leave on time"
        ),
        "outlier_se": number("Monte Carlo standard error of outlier_probability"),
    },
)

_DEMAND = TableSchema(
    "demand",
    "The beds in use, and the beds needed",
    {
        **shared("strategy hospital ward mean_in_use"),
        "mean_in_use_se": number("Monte Carlo standard error of mean_in_use"),
        "target": number("The greatest acceptable chance of delay"),
        "level": whole("The hospital's level"),
        "beds_for_*": whole("The fewest at which {}_probability is met", "beds"),
        "p*": whole("The number in use is at most this for {}% of the time", "beds"),
    },
)

KIND = ResultKind(
    "beds", __package__, 10, (_BEDS, _DEMAND), counts_costs=False, counts_health=False
)
