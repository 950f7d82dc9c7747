"""Checks on a scenario's inputs. Each returns what it found, or raises a Fault."""

from microsim.analyses.audit.runs import AuditRuns, Fault, NotApplicable
from microsim.inputs.parameters import ParameterSpace
from microsim.inputs.sampling import off_centre


def inputs_read(runs: AuditRuns) -> str:
    if unread := runs.unread():
        raise Fault(f"Nothing reads {', '.join(unread)}.")
    return "The scenario reads every input that it declares."


def distributions_centred(runs: AuditRuns) -> str:
    parameters = [each for each in ParameterSpace(runs.plan.inputs).values() if each.distribution]
    if faults := list(off_centre(parameters)):
        raise Fault(" ".join(faults))
    if not parameters:
        raise NotApplicable("No input has a distribution.")
    return "Each distribution's mean or median is within 5% of its value."
