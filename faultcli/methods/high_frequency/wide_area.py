"""The published result: each recorder gives a distance, and the nearest three pick the section (Jia III.D)."""

from collections.abc import Sequence
from dataclasses import dataclass

from faultcli.methods.case import Place, Skipped
from faultcli.methods.high_frequency.iteration import Reading, crowbar_is_in, loop_of, readings, reduced
from faultcli.methods.high_frequency.transient import Transient
from faultcli.methods.shared.loops import fault_resistance
from faultcli.model.types import Model

DECIDING = 3
# The paper expects a distance to be 5% off, which may put a fault near a bus on the next line.
ROUGH_SHARE = 0.05


@dataclass(frozen=True)
class WideArea:
    place: Place
    nearest: str  # the recorder that gave it
    area: tuple[str, ...]  # the lines that the recorders cannot tell from its line, that line first
    readings: dict[str, Reading | None]  # each recorder's, looking towards the place
    crowbars: dict[str, bool]  # of the doubly fed machines that are metered


def wide_area(model: Model, transients: Sequence[Transient], loop_type: str) -> WideArea:
    """Raises Skipped when no recorder's iteration converges."""
    loops = {
        (one.station, name): loop_of(one, name, loop_type)
        for one in transients
        for name in one.station.currents
        if None in one.groups
    }
    dfigs = {source.name: source for source in model.sources if source.kind == "dfig" and source.machine}
    crowbars = {
        name: crowbar_is_in(dfigs[name], loop, model.frequency or 0)
        for (_, name), loop in loops.items()
        if name in dfigs
    }
    feeder = reduced(model, frozenset(name for name, state in crowbars.items() if state))
    found: dict[str, list[Reading]] = {}
    for (station, name), loop in loops.items():
        found.setdefault(station.name, []).extend(readings(feeder, station.bus, name, loop))
    phases = set(loop_type.removesuffix("G"))
    places = {name: _places([r for r in own if phases <= set(r.segment.line.phases)]) for name, own in found.items()}
    order = sorted((name for name in places if places[name]), key=lambda name: min(r.way for r in places[name]))
    if not order:
        raise Skipped("the iteration does not converge at any recorder")

    def disagreement(reading: Reading) -> float:
        others = [_miss(found[name], _place(reading)) for name in order[1:DECIDING]]
        return _miss([reading], _place(reading)) + sum(others)

    ranked = sorted(places[order[0]], key=disagreement)
    area = [r.segment.line.name for r in ranked if disagreement(r) <= disagreement(ranked[0]) + ROUGH_SHARE]
    towards = {name: _towards(own, _place(ranked[0])) for name, own in found.items()}
    # Of those that put the fault on that section, the nearest has the fewest taps on its way.
    agreeing = {name: r for name, r in towards.items() if r and 0 <= r.fraction <= 1}
    nearest, best = min(agreeing.items(), key=lambda item: item[1].way, default=(order[0], ranked[0]))
    area += [r.segment.line.name for r in found[nearest] if _adjoins(r, best)]
    place = _place(best, fault_resistance(loop_type, best.resistance_ohm))
    return WideArea(place, nearest, tuple(dict.fromkeys(area)), towards, crowbars)


def _places(own: list[Reading]) -> list[Reading]:
    """On each way out from the recorder, the first section that the distance does not overshoot; or the last."""
    by_segment, parents = {r.segment: r for r in own}, {r.segment.parent for r in own}
    found = [
        r
        for r in own
        if (r.fraction <= 1 or r.segment not in parents)
        and all(by_segment[one].fraction > 1 for one in r.segment.path()[:-1] if one in by_segment)
        and (r.segment.parent or r.fraction > -ROUGH_SHARE)
    ]
    return [r for r in found if r.fraction <= 1 + ROUGH_SHARE] or found


def _place(reading: Reading, ohms: float | None = None) -> Place:
    segment = reading.segment
    return Place(segment.line.name, segment.distance(segment.way(min(max(reading.fraction, 0), 1))), ohms)


def _way(reading: Reading, place: Place) -> float:
    """From the reading's recorder to a place on its section's line."""
    segment = reading.segment
    return segment.offset + segment.sign * (place.distance - segment.start)


def _towards(own: list[Reading], place: Place) -> Reading | None:
    there = [r for r in own if r.segment.line.name == place.line]
    return min(there, key=lambda r: abs(_way(r, place) - r.segment.way(0.5)) - r.segment.length / 2, default=None)


def _miss(own: list[Reading], place: Place) -> float:
    """How far a recorder's distance is from that to a place, as a share of the two; 1 at most."""
    reading = _towards(own, place)
    if reading is None:
        return 1.0
    way = _way(reading, place)
    return abs(reading.way - way) / (abs(reading.way) + abs(way) + ROUGH_SHARE * reading.segment.length)


def _adjoins(reading: Reading, best: Reading) -> bool:
    """Whether the best place is so near its section's end that this next section may hold the fault."""
    margin = ROUGH_SHARE * best.way / best.segment.length
    onward = reading.segment.parent is best.segment and best.fraction + margin > 1
    return onward or (reading.segment is best.segment.parent and best.fraction < margin)
