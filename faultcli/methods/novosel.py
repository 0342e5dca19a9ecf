"""The method of Novosel et al. for radial lines (Min eq. 2.6 to 2.11)."""

from faultcli.methods.case import Case, Estimate, Skipped
from faultcli.methods.shared import one_ended
from faultcli.methods.shared.guard import guarded
from faultcli.methods.shared.paths import Segment
from faultcli.methods.shared.roots import solve
from faultcli.methods.shared.view import view_of


@guarded
def locate(case: Case) -> Estimate:
    """Eriksson's quadratic, with the load Vpre / Ipre - Z1 in place of a far source."""
    view = view_of(case)
    change = view.change()
    notes: tuple[str, ...]
    if case.reclosed:
        load, source, notes = 0j, 0j, ("the line was dead before the fault: no load",)
    elif view.v.pre and view.i.pre is not None:
        load, (source, notes) = view.i.pre / view.v.pre, view.source(1)
    else:
        raise Skipped("no pre-fault voltage")

    def beyond(segment: Segment) -> complex:
        return load / (1 - load * (segment.before1 + segment.z1))

    if view.fed:
        notes += ("takes the far side as a load, though the model has a source there",)
    roots = one_ended.physical(solve(view.segments, one_ended.with_infeed(view, change, source, beyond)))
    neglected = "infeed from the far end" if view.fed else "where the load is"
    return one_ended.estimate(view, roots, neglected, resistance=not view.fed, notes=notes)
