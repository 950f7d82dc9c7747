"""The public names. Everything else in the package may change without notice."""

from microsim.acute.care import Evt, Stay, Times, Tpa
from microsim.acute.journey import Journey
from microsim.acute.network import Network
from microsim.acute.outcomes import MrsOutcomes, OutcomeModel, TimeCurve
from microsim.acute.pathway import Beds, Pathway
from microsim.acute.patient import Patient
from microsim.acute.places import Hospital
from microsim.acute.routing import Mothership, Nearest, Routing, Triage, WithError
from microsim.checks.checklist import Audit, audit
from microsim.economics.discount import Discount
from microsim.economics.prices import (
    AfterEvent,
    AgeAdjustment,
    Fixed,
    InState,
    OnEntering,
    OnEvent,
    Prices,
    UpFront,
    WorkLost,
)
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
    qalys,
    rate,
    relative_risk,
    risk,
    weeks,
    years,
)
from microsim.lifetime.cycles import Cycles
from microsim.lifetime.effects import Effect
from microsim.lifetime.hazards import Gompertz, LifeTable, LogLogistic, LogNormalCurve, Weibull
from microsim.lifetime.model import REST, StateModel, Transition
from microsim.lifetime.moment import Moment
from microsim.lifetime.settings import Bands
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
    "REST",
    "AfterEvent",
    "AgeAdjustment",
    "Arrivals",
    "Audit",
    "Bands",
    "Beds",
    "Beta",
    "By",
    "Chance",
    "Choice",
    "Cycles",
    "Discount",
    "Effect",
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
    "LogLogistic",
    "LogNormal",
    "LogNormalCurve",
    "ModelWarning",
    "Moment",
    "Mothership",
    "MrsOutcomes",
    "Nearest",
    "Network",
    "Normal",
    "OnEntering",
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
    "UpFront",
    "UserError",
    "Weibull",
    "WithError",
    "WorkLost",
    "audit",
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
    "qalys",
    "rate",
    "relative_risk",
    "risk",
    "run",
    "table",
    "weeks",
    "years",
]
