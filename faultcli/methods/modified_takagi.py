"""The modified Takagi method, which needs no pre-fault state."""

from faultcli.methods.case import Case, Estimate
from faultcli.methods.shared import one_ended
from faultcli.methods.shared.guard import guarded
from faultcli.methods.shared.roots import solve
from faultcli.methods.shared.view import view_of


@guarded
def locate(case: Case) -> Estimate:
    """m = Im(V (3 I0 e^jT)*) / Im(Z1 I (3 I0 e^jT)*), with T the angle of (Zs0 + Z0 + Zr0) / ((1 - m) Z0 + Zr0)."""
    view = view_of(case)
    residual = view.residual()
    if not view.fed:
        roots = one_ended.polarised(view, residual)
        return one_ended.estimate(view, roots, "the angle of the infeed", notes=("no far source: angle not corrected",))
    source, notes = view.source(0)
    terms = one_ended.with_infeed(view, residual, source, lambda segment: view.ahead(segment).zero, zero=True)
    roots = one_ended.physical(solve(view.segments, terms))
    return one_ended.estimate(view, roots, "the zero-sequence sources", notes=notes)
