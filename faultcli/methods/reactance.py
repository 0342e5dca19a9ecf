"""The simple reactance method (Min eq. 2.3, Karnik eq. 1.15)."""

from faultcli.methods.case import Case, Estimate
from faultcli.methods.shared import one_ended
from faultcli.methods.shared.guard import guarded
from faultcli.methods.shared.view import view_of


@guarded
def locate(case: Case) -> Estimate:
    """m = Im(V / I) / Im(Z1), where a ground loop's I is compensated with the measured line's k."""
    view = view_of(case)
    line = view.end.line
    current = view.i.rest + line.z0 / line.z1 * view.i.zero
    return one_ended.estimate(view, one_ended.polarised(view, current), "load and infeed")
