"""The public names. Everything else in the package may change without notice."""

from microsim.acute.care import Evt, Stay, Times, Tpa
from microsim.acute.journey import Journey
from microsim.acute.network import Network
from microsim.acute.outcomes import MrsOutcomes, OutcomeModel, TimeCurve
from microsim.acute.pathway import Beds, Pathway
from microsim.acute.patient import Patient
from microsim.acute.places import Hospital
from microsim.acute.routing import Mothership, Nearest, Routing, Triage, WithError
from microsim.economics.discount import Discount
from microsim.economics.prices import AgeAdjustment, Fixed, InState, OnEvent, Prices
from microsim.errors import ModelWarning, UserError
from microsim.inputs.declarations import Inputs, param, table
from microsim.inputs.distributions import Beta, Gamma, LogNormal, Normal, Triangular, Uniform
from microsim.inputs.quantities import (
    cost,
    days,
    hazard_ratio,
    hours,
    minutes,
    months,
    odds_ratio,
    rate,
    risk,
    weeks,
    years,
)
from microsim.lifetime.hazards import Bands, Gompertz, LifeTable, Weibull
from microsim.lifetime.model import StateModel, Transition
from microsim.lifetime.stroke import mrs_model
from microsim.population.arrivals import Arrivals
from microsim.population.people import By
from microsim.population.population import Population
from microsim.population.traits import Chance, Choice, LinkedQuantile
from microsim.runner.driver import list_inputs, run
from microsim.runner.loading import list_scenarios
from microsim.runner.scenario import Scenario
from microsim.runner.stored import Run, open_run
from microsim.runner.strategy import Strategy

__all__ = [
    "AgeAdjustment",
    "Arrivals",
    "Bands",
    "Beds",
    "Beta",
    "By",
    "Chance",
    "Choice",
    "Discount",
    "Evt",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Hospital",
    "InState",
    "Inputs",
    "Journey",
    "LifeTable",
    "LinkedQuantile",
    "LogNormal",
    "ModelWarning",
    "Mothership",
    "MrsOutcomes",
    "Nearest",
    "Network",
    "Normal",
    "OnEvent",
    "OutcomeModel",
    "Pathway",
    "Patient",
    "Population",
    "Prices",
    "Routing",
    "Run",
    "Scenario",
    "StateModel",
    "Stay",
    "Strategy",
    "TimeCurve",
    "Times",
    "Tpa",
    "Transition",
    "Triage",
    "Triangular",
    "Uniform",
    "UserError",
    "Weibull",
    "WithError",
    "cost",
    "days",
    "hazard_ratio",
    "hours",
    "list_inputs",
    "list_scenarios",
    "minutes",
    "months",
    "mrs_model",
    "odds_ratio",
    "open_run",
    "param",
    "rate",
    "risk",
    "run",
    "table",
    "weeks",
    "years",
]
