"""A result in words, for every report that people read."""

from collections.abc import Iterator

from faultcli.analysis.result import Fault, Location
from faultcli.reports.text import decimals

STATUS = {"located": "Located", "not_located": "Not located", "no_fault": "No fault", "error": "Error"}


def amount(place: Location, distance: float) -> str:
    unit = "" if place.unit is None else place.unit if place.unit == "%" else f" {place.unit}"
    return f"{distance:.{decimals(place.length)}f}{unit}"


def where(place: Location) -> str:
    return (
        f"{place.line}, {amount(place, place.distance)} from {place.from_bus} "
        f"({amount(place, place.distance_from_to_bus)} from {place.to_bus})"
    )


def between(place: Location) -> str | None:
    if place.interval is None:
        return None
    low, high = place.interval
    return f"{low:.{decimals(place.length)}f} and {amount(place, high)}"


def by_way_of(place: Location) -> str | None:
    """The way from the recorder, when the line does not start there."""
    if place.distance_from_recorder is None or place.recorder_bus in (place.from_bus, place.to_bus):
        return None
    return f"{amount(place, place.distance_from_recorder)} along the lines from {place.recorder_bus}"


def facts(fault: Fault) -> Iterator[tuple[str, str]]:
    """Labelled lines that follow the answer."""
    if place := fault.location:
        if span := between(place):
            doubt = f"; the largest doubt is {place.doubt}" if place.doubt else ""
            yield "Between", f"{span}, 95 times in 100{doubt}"
        if way := by_way_of(place):
            yield "Way", way
        if place.structure:
            others = place.structures
            listed = f"{others[0]} to {others[-1]}" if len(others) > 4 else ", ".join(others)
            yield "Structure", f"{place.structure} is nearest" + (f"; within the interval: {listed}" if others else "")
        if place.latitude is not None:
            yield "Position", f"{place.latitude:.5f}, {place.longitude:.5f}"
        for other in fault.alternatives:
            yield "Or", where(other) + (f", {way}" if (way := by_way_of(other)) else "")
        yield "Method", f"{place.method}, as {fault.reason}"
    if fault.start or fault.start_s is not None:
        into = f"{fault.start_s:.4f} s into the record" if fault.start_s is not None else ""
        began = f"{fault.start.replace('T', ' ')} ({into})" if fault.start and into else fault.start or into
        yield "Began", began + (f", for {fault.cycles:.1f} cycles" if fault.cycles is not None else "")
    if fault.current_a is not None:
        offset = f"; DC offset {abs(fault.dc_offset_a):,.0f} A" if fault.dc_offset_a else ""
        ratio = f", X/R {fault.x_over_r:.1f}" if fault.x_over_r else ""
        yield "Current", f"{fault.current_a:,.{0 if fault.current_a >= 10 else 2}f} A{offset}{ratio}"
    ohms = []
    if fault.reactance_ohm is not None:
        ohms.append(f"reactance to the fault {fault.reactance_ohm:.2f} ohm")
    if place and place.resistance_ohm is not None:
        ohms.append(f"fault resistance {place.resistance_ohm:.1f} ohm")
    if ohms:
        yield "Impedance", "; ".join(ohms)


def headline(fault: Fault) -> str:
    if fault.location:
        return f"{fault.type} fault on {where(fault.location)}"
    return f"{fault.type} fault, not located: {fault.reason}"
