"""`network-fit`: the place at which a resistive fault best explains every phasor. See docs/network-fit.md."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from faultcli.methods.case import Case, Estimate, Skipped
from faultcli.methods.network_fit.direction import lines_behind
from faultcli.methods.network_fit.layout import layout_for
from faultcli.methods.network_fit.readings import readings_of
from faultcli.methods.network_fit.search import best_fits
from faultcli.methods.network_fit.solver import before_fault
from faultcli.methods.network_fit.verdict import estimate

# Radians by which the state before the fault may contradict two clocks that seem to agree.
SHARED_CLOCK_LIMIT = 0.12
MOST_LEFT_OUT = 12  # records among which each is tried as the one that is wrong


def locate(case: Case) -> Estimate:
    if not case.has_phasors:
        raise Skipped("the fault is too short for phasors")
    excluded = lines_behind(case)
    whole = _fitted(case, excluded)
    if whole.unreliable and 1 < len(case.stations) <= MOST_LEFT_OUT:
        return _without_one_record(case, excluded) or whole
    return whole


def _fitted(case: Case, excluded: Collection[str]) -> Estimate:
    options = []
    try:
        for far_ends_open in (False, True) if case.reclosed else (False,):
            layout = layout_for(case, far_ends_open)
            if fits := best_fits(case, layout, excluded):
                options.append((layout, fits, far_ends_open))
        if not options:
            raise Skipped(f"no line that the recorders can see carries the phases of a {case.fault_type} fault")
        layout, fits, far_ends_open = min(options, key=lambda option: option[1][0].cost) if options[1:] else options[0]
        result = estimate(case, layout, fits)
    except np.linalg.LinAlgError:
        raise Skipped("the phasors do not determine a place") from None
    return replace(result, notes=(*result.notes, "the far end was still open")) if far_ends_open else result


def _without_one_record(case: Case, excluded: Collection[str]) -> Estimate | None:
    """For records that contradict each other: the best fit of all but one, in an interval that spans every such."""
    found = {}
    for left in case.stations:
        with suppress(Skipped):
            rest = _fitted(replace(case, stations=tuple(one for one in case.stations if one is not left)), excluded)
            if not rest.unreliable:
                found[left.name] = rest
    if len({rest.place.line for rest in found.values()}) != 1:
        return None
    edges = {name: rest.place.interval or (0, 0) for name, rest in found.items()}
    name = min(found, key=lambda name: (len(found[name].warnings), edges[name][1] - edges[name][0]))
    interval = min(low for low, _ in edges.values()), max(high for _, high in edges.values())
    warning = f"no one fault fits all the records, so that of {name} is left out; check them with `faultloc check`"
    best, cause = found[name], f"the record of {name}"
    return replace(
        best,
        place=replace(best.place, interval=interval, doubt=cause),
        warnings=(warning, *best.warnings),
        details={**best.details, "gross_errors": [cause]},
    )


def synchronised(case: Case) -> Case:
    """The case with each station's phasors turned so that the state before the fault fits the network.

    Stations keep a shared clock only if that state bears it out. Without that state, the fault's own serves.
    """
    if len(case.stations) < 2:
        return case
    clocks = [station.clock for station in case.stations]
    try:
        turns = _turns(_on_clocks(case, range(len(clocks))))
        leaders = [clocks.index(clock) for clock in clocks]
        agree = np.abs(np.angle(np.exp(1j * (turns - turns[leaders])))) < SHARED_CLOCK_LIMIT
        case = _on_clocks(case, [leader if agree[number] else number for number, leader in enumerate(leaders)])
        if len({station.clock for station in case.stations}) < len(clocks):
            turns = _turns(case)
    except np.linalg.LinAlgError:
        raise Skipped("the phasors do not determine the angles between the records") from None
    factors = np.exp(1j * (turns[0] - turns))
    return replace(case, stations=tuple(s.turned(factor) for s, factor in zip(case.stations, factors, strict=True)))


def _on_clocks(case: Case, clocks: Iterable[int]) -> Case:
    return replace(case, stations=tuple(replace(s, clock=k) for s, k in zip(case.stations, clocks, strict=True)))


def _turns(case: Case) -> np.ndarray:
    """By station."""
    layout = layout_for(case)
    readings = readings_of(case, layout)
    fits = [] if readings.weights[:, 0].all() else best_fits(case, layout, ())
    fit = fits[0] if fits else before_fault(layout, readings, settled=1e-4)
    turns = np.zeros(len(case.stations))
    turns[layout.station_of] = fit.turns[layout.clock_of]
    for station, lag in layout.lags.items():
        turns[station] += fit.doubts[lag].imag
    return turns
