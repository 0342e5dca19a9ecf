"""Solving a one-ended formula along a recorder's paths, and wording the answer.

Every such formula says that the voltage u left at the fault is in phase with some current 1 / w.
"""

from collections.abc import Callable, Mapping, Sequence

from faultcli.methods.case import Estimate, Place
from faultcli.methods.shared.loops import fault_resistance
from faultcli.methods.shared.one_ended_doubt import doubts_of
from faultcli.methods.shared.paths import Segment
from faultcli.methods.shared.roots import OVERSHOOT, Root, Terms, solve
from faultcli.methods.shared.view import View

# Sources on the way that add more than this share to the recorder's current make a formula unreliable.
MOST_INFEED = 0.1


def polarised(view: View, current: complex) -> list[Root]:
    """The places where the loop's voltage is in phase with `current`."""
    w = 1 / current
    return solve(view.segments, lambda segment: (*view.drop(segment), w, 0j))


def with_infeed(
    view: View, current: complex, source: complex, ahead: Callable[[Segment], complex], zero: bool = False
) -> Terms:
    """The fault's current is `current` and what an admittance `ahead` adds to it, given the `source` behind."""

    def terms(segment: Segment) -> tuple[complex, complex, complex, complex]:
        y = ahead(segment)
        before, z = (segment.before0, segment.z0) if zero else (segment.before1, segment.z1)
        w = 1 / (current * (1 + y * (source + before + z)))
        return *view.drop(segment), (1 + y * z) * w, -y * z * w

    return terms


def physical(roots: list[Root]) -> list[Root]:
    """Without the roots that need a clearly negative resistance, when there are others."""
    kept = [root for root in roots if root.ohms.real > -0.2 * abs(root.segment.before1 + root.segment.z1)]
    return kept or roots


def estimate(
    view: View,
    roots: Sequence[Root],
    neglected: str,
    *,
    resistance: bool = False,
    compensated: bool = False,
    notes: tuple[str, ...] = (),
    details: Mapping[str, object] | None = None,
) -> Estimate:
    """`neglected` names what the formula assumes away. With `resistance`, the roots' ohms are the fault's.

    A `compensated` formula allows for mutual coupling.
    """
    bus, warnings, unreliable = view.end.bus, [], None
    twice = len(roots) > 1 and len({root.segment.line.name for root in roots}) < len(roots)
    places = [_place(view, root, neglected, resistance, twice) for root in roots]
    if twice:
        warnings.append("two places on one line satisfy the equation")
    if view.unseen_mutual or (view.mutual and not compensated):
        warnings.append("the formula ignores the mutual coupling to the parallel circuit")
    for segment, _, _ in roots:
        if segment.infeed_at and _infeed_share(view, segment) > MOST_INFEED:
            unreliable = f"current that {bus} does not measure joins at {segment.infeed_at.bus}"
    if roots[0].way < -OVERSHOOT * view.end.line.length:
        unreliable = f"it puts the fault behind {bus}, though the fault is ahead"
    if view.plant:
        unreliable = f"only the plant {view.plant.name} feeds {bus}, and a one-ended formula needs the grid's end"
    if view.tree.bank:
        unreliable = f"the formula ignores the series capacitor {view.tree.bank}"
    if len(view.case.stations) > 1:
        notes = (f"uses the record from {bus}", *notes)
    return Estimate(places[0], tuple(places[1:]), unreliable, notes, tuple(warnings), details or {})


def _place(view: View, root: Root, neglected: str, resistance: bool, own: bool) -> Place:
    segment, t, ohms = root
    way = segment.way(t)
    (low, high), doubt = doubts_of(view).bracket(segment, t, own).around(way, neglected)
    if low > segment.way(1) and t > 1 and not doubts_of(view).radial:
        low, doubt = segment.way(1), f"infeed at {segment.bus}"
    if segment.infeed_at:
        # Infeed on the way stretches what lies beyond it.
        joins = segment.infeed_at.way(1)
        nearest = joins + (low - joins) / (1 + 2 * _infeed_share(view, segment))
        if low - nearest > high - low:
            doubt = f"infeed at {segment.infeed_at.bus}"
        low = min(low, nearest)
    ohm = fault_resistance(view.case.fault_type, ohms / (1.5 if view.ground else 1)) if resistance else None
    return segment.place(t, (low, high), doubt, ohm and ohm / segment.scale)


def _infeed_share(view: View, segment: Segment) -> float:
    """The current of the sources that join before a segment, over the recorder's."""
    return segment.infeed * view.end.voltage_change(segment.infeed_at or segment) / view.end.size
