"""The method of Eriksson, Saha and Rockefeller (Min eq. 2.12 to 2.17), with compensation for charging."""

from collections.abc import Callable

from faultcli.methods.case import Case, Estimate, Skipped
from faultcli.methods.shared import one_ended
from faultcli.methods.shared.ends import measured_ends
from faultcli.methods.shared.guard import guarded
from faultcli.methods.shared.paths import Segment, seen_through
from faultcli.methods.shared.profile import Profile
from faultcli.methods.shared.roots import Root, only, solve
from faultcli.methods.shared.view import View, view_of


@guarded
def locate(case: Case) -> Estimate:
    """V = Z(m) I + Rf dI (Zg + Z + Zh) / (Z - Z(m) + Zh): a quadratic in m, once Rf is eliminated."""
    view = view_of(case)
    view.change()
    notes: tuple[str, ...]
    ahead: Callable[[Segment], complex]
    if case.reclosed:
        source, notes, ahead = 0j, ("reclosed onto the fault: the far end is taken as open",), lambda _: 0j
        roots = published(view, source, ahead)
    elif view.fed:
        (source, notes), ahead = view.source(1), lambda segment: view.ahead(segment).charged
        roots = published(view, source, lambda segment: view.ahead(segment).positive)
    else:
        last, remote = _measured_remote(view)
        source, notes = view.source(1)
        notes += (f"source z1 at {last.bus} measured as {remote:.3g} ohm",)
        roots = published(view, source, source_at(last, remote), last)
        ahead = source_at(last, remote, charged=True)
    details = {}
    if view.tree.segments[0].y1 or roots[0].segment.y1:
        details["distance_without_charging"] = roots[0].segment.distance(roots[0].way)
        profile = Profile(view, -source * view.change(), view.change(), ahead)
        roots = [_with_charging(profile, root) for root in roots]
        notes += ("compensated for the line's charging",)
    if view.tree.plants:
        notes += ("takes a wind or solar plant as a voltage behind an impedance",)
    return one_ended.estimate(view, roots, "the sources", resistance=True, notes=notes, details=details)


def published(
    view: View, source: complex, ahead: Callable[[Segment], complex], last: Segment | None = None
) -> list[Root]:
    """The published roots, on all paths or only on that to `last`."""
    segments = view.segments if last is None else only(last.path())
    return one_ended.physical(solve(segments, one_ended.with_infeed(view, view.change(), source, ahead)))


def source_at(last: Segment, ohms: complex, charged: bool = False) -> Callable[[Segment], complex]:
    """The admittance beyond each segment, of a source at the end of `last`."""
    y, beyond = 1 / ohms, {}
    for segment in reversed(last.path()):
        beyond[segment] = y
        y = seen_through(seen_through(y, segment.z1, charged * segment.y1), segment.gap1, 0)
    return lambda segment: beyond.get(segment, 0j)


def _measured_remote(view: View) -> tuple[Segment, complex]:
    for end in measured_ends(view.case):
        last, ohms = view.tree.arriving.get(end.bus), end.measured_source()
        if last in view.segments and last and last.line is end.line and ohms and end.looks_forward():
            return last, ohms
    far = view.end.line.other_end(view.end.bus)
    raise Skipped(f"no source impedance at or beyond {far} in the model, and no record to measure it by")


def _with_charging(profile: Profile, root: Root) -> Root:
    """Moves a root to where the same equation holds on a line with distributed capacitance."""

    def ohms(segment: Segment, t: float) -> complex:
        v, near, far = profile.at(segment, t)
        return v / (near + far)

    way, slope = profile.settle(root.segment, root.way, lambda segment, t: ohms(segment, t).imag)
    segment, t = profile.find(root.segment, way)
    return Root(segment, t, ohms(segment, t)) if slope else root
