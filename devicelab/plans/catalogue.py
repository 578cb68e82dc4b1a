"""The plans by name, and the plan of a recorded run."""

from devicelab.core.errors import DevicelabError
from devicelab.lab.records import IMPORTED, Run
from devicelab.plans import standard
from devicelab.plans.own import OwnPlan
from devicelab.plans.papers.agar import Agar
from devicelab.plans.papers.babaei import Babaei
from devicelab.plans.papers.chen import Chen
from devicelab.plans.papers.hua import Hua
from devicelab.plans.papers.taplin import Taplin
from devicelab.plans.plan import DEFAULT_PLAN, Plan

EXPORTED_PLAN = "exported"  # what a run is shown with, whose plan went out as a chart

PLANS: dict[str, Plan] = {
    **standard.PLANS,
    "taplin": Taplin(),
    "chen": Chen(),
    "babaei": Babaei(),
    "hua": Hua(),
    "agar": Agar(),
}


def plan_named(name: str) -> Plan:
    if name not in PLANS:
        raise DevicelabError(
            f"There is no plan {name!r}, and no such file. Choose from: {', '.join(PLANS)}; "
            "or name a plan file or a patch list."
        )
    return PLANS[name]


def plan_of(run: Run) -> Plan:
    """Return a recorded run's plan. A user's plan needs no file: the journal has its patches."""
    if run.request.plan in (EXPORTED_PLAN, IMPORTED):
        return standard.PLANS[DEFAULT_PLAN]
    if run.request.definition is not None:
        return OwnPlan.recorded(run.request.plan, run.request.definition)
    return plan_named(run.request.plan)
