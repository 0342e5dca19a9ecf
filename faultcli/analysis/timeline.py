"""Lines up the faults that the records of one event saw."""

from collections.abc import Sequence
from dataclasses import dataclass

from faultcli.analysis.grouping import anchor
from faultcli.analysis.reading import Reading
from faultcli.analysis.terminal import Terminal
from faultcli.signals.disturbance import Disturbance

# Inceptions this close on two clocks suggest that the clocks follow one time source.
SYNCHRONISED_S = 0.002


@dataclass(frozen=True, eq=False)
class View:
    """One terminal's sight of one fault."""

    terminal: Terminal
    disturbance: Disturbance
    origin: float  # the fault's start on this record's scale
    record: int  # which of the event's records
    clock: int  # shared by records whose clocks seem to agree; their origins are then one instant by those clocks


@dataclass(frozen=True)
class Moment:
    """One fault."""

    views: tuple[View, ...]  # the one with the largest change of current first
    start_s: float  # on the scale of the event's first record


def moments(readings: Sequence[Reading]) -> list[Moment]:
    """In time order."""
    faults = [
        (fault.gain_a, fault.shift, k) for k, one in enumerate(readings) for t in one.terminals for fault in t.faults
    ]
    if not faults:
        return []
    lead = max(faults)[2]
    shifts = [_shift(readings[lead], reading) for reading in readings]
    seen = [
        (disturbance, terminal, number)
        for number, reading in enumerate(readings)
        for terminal in reading.terminals
        for disturbance in terminal.disturbances
        if shifts[number] is not None
    ]
    shift = [value or 0.0 for value in shifts]
    found, taken = [], set()
    for fault, _, number in sorted(
        (s for s in seen if s[0].is_fault), key=lambda s: (not s[0].abrupt, -s[0].gain_a, -s[0].shift)
    ):
        if id(fault) in taken:
            continue
        start, end, slack = fault.start + shift[number], fault.end + shift[number], 0.5 / fault.frequency
        during = [s for s in seen if s[0].start + shift[s[2]] < end + slack and s[0].end + shift[s[2]] > start - slack]
        taken |= {id(disturbance) for disturbance, *_ in during}
        views: dict[int, View] = {}
        for other, terminal, k in sorted(
            during, key=lambda s: (s[0] is not fault, abs(s[0].start + shift[s[2]] - start))
        ):
            together = abs(other.start + shift[k] - start) < slack
            if id(terminal) not in views and (
                together or not (fault.abrupt and other.abrupt) or other.start + shift[k] < start
            ):
                origin = other.start if together and other.abrupt and fault.abrupt else start - shift[k]
                agreed = _on_same_clock(readings[number], fault.start, readings[k], origin)
                same = agreed is not None
                views[id(terminal)] = View(
                    terminal, other, agreed if agreed is not None else origin, k, number if same else k
                )
        found.append(Moment(tuple(views.values()), start - shift[0]))
    return sorted(found, key=lambda moment: moment.start_s)


def _shift(lead: Reading, other: Reading) -> float | None:
    """What to add to a time in `other` to have it on the scale of `lead`; None when `other` saw nothing."""
    if other is lead:
        return 0.0
    one, two = lead.sighting, other.sighting
    if not two.marks:
        return None
    found = anchor(one, two)
    a, b = found[1:] if found else (one.marks[0], two.marks[0])
    if a.abrupt and b.abrupt:
        return a.start - b.start
    # With no sharp inception to go by, the clocks are believed if they roughly agree on the end.
    if one.epoch is not None and two.epoch is not None:
        clocks = (two.epoch - one.epoch + 1800) % 3600 - 1800
        if abs(b.end + clocks - a.end) < 0.15:
            return clocks
    return a.end - b.end


def _on_same_clock(lead: Reading, start: float, other: Reading, origin: float) -> float | None:
    """`start` on the scale of `other` by the clocks, if that is as good as `origin`. Whole seconds do not count."""
    if other is lead:
        return start
    if lead.record.start is None or other.record.start is None:
        return None
    apart = (start + 1e-6 * (lead.record.start.microsecond - other.record.start.microsecond) - origin + 0.5) % 1 - 0.5
    return origin + apart if abs(apart) < SYNCHRONISED_S else None
