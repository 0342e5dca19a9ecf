"""`network-fit`: the place at which a resistive fault best explains every phasor. See docs/network-fit.md."""

from dataclasses import replace

import numpy as np

from faultcli.methods.case import Case, Estimate, Skipped
from faultcli.methods.network_fit.direction import lines_behind
from faultcli.methods.network_fit.layout import layout_for
from faultcli.methods.network_fit.search import best_fits
from faultcli.methods.network_fit.solver import before_fault, readings_of
from faultcli.methods.network_fit.verdict import estimate


def locate(case: Case) -> Estimate:
    if not case.has_phasors:
        raise Skipped("the fault is too short for phasors")
    excluded = lines_behind(case)
    options = []
    try:
        for far_ends_open in (False, True) if case.reclosed else (False,):
            layout = layout_for(case, far_ends_open)
            if fits := best_fits(case, layout, excluded):
                options.append((layout, fits, far_ends_open))
    except np.linalg.LinAlgError:
        raise Skipped("the phasors do not determine a place") from None
    if not options:
        raise Skipped(f"no line that the recorders can see carries the phases of a {case.fault_type} fault")
    layout, fits, far_ends_open = min(options, key=lambda option: option[1][0].cost) if options[1:] else options[0]
    result = estimate(case, layout, fits)
    return replace(result, notes=(*result.notes, "the far end was still open")) if far_ends_open else result


def synchronised(case: Case) -> Case:
    """The case with each clock's phasors turned so that the state before the fault fits the network."""
    if len({station.clock for station in case.stations}) < 2:
        return case
    layout = layout_for(case)
    turns = before_fault(layout, readings_of(case, layout), settled=1e-4).turns
    turn_of = {number: turns[layout.clock_of[3 * group]] for group, (number, *_) in enumerate(layout.groups)}
    stations = [s.turned(np.exp(1j * (turn_of[0] - turn_of[k]))) for k, s in enumerate(case.stations)]
    return replace(case, stations=tuple(stations))
