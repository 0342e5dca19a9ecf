"""The Takagi method (Min eq. 2.5, Karnik eq. 1.19)."""

from faultcli.methods.case import Case, Estimate
from faultcli.methods.shared import one_ended
from faultcli.methods.shared.guard import guarded
from faultcli.methods.shared.loops import dot, loop_weights
from faultcli.methods.shared.view import view_of


@guarded
def locate(case: Case) -> Estimate:
    """m = Im(V dI*) / Im(Z1 I dI*), where dI is the change of the faulted phases' current."""
    view = view_of(case)
    view.change()
    change = dot(loop_weights(case.fault_type), view.i.changes())
    return one_ended.estimate(view, one_ended.polarised(view, change), "the angle of the infeed")
