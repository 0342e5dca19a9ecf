"""From the scan's leads to fitted places, with the gross errors of real data allowed for."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from faultcli.methods.case import Case
from faultcli.methods.network_fit.layout import Layout
from faultcli.methods.network_fit.linear import System
from faultcli.methods.network_fit.readings import readings_of
from faultcli.methods.network_fit.scan import Lead, Scan
from faultcli.methods.network_fit.solver import WIDENING_COST, Fit, before_fault, refined, wary
from faultcli.network import FAULT_TYPES, fault_paths
from faultcli.network.topology import links

MOST_PLACES = 40
# A lead is followed when its rough cost is within this of the best, times one more than the best over its rows.
LEAD_MARGIN = 12.0
# Under this misfit, wider doubts could gain too little to matter.
CALM_MISFIT = 3.0
WIDER, MOST_WIDENED = 6.0, 4
EARLY = "fault current before the inception"


def best_fits(case: Case, layout: Layout, excluded: Collection[str]) -> list[Fit]:
    """Distinct places, best first.

    The lines and instruments are trusted first, so that an error in a source or a load is not laid at their door.
    When the records are likelier without that trust, it is dropped; and when they strain even then, doubts are widened.
    """
    scan = Scan(layout, before_fault(layout, readings_of(case, layout)))
    fault_type, leads = _leads(case, scan, excluded)
    if not leads:
        return []
    limit = leads[0].cost + LEAD_MARGIN * (1 + leads[0].cost / layout.count)
    waiting = [lead for lead in leads if lead.cost <= limit][:MOST_PLACES]
    tried = {lead.route.line.name for lead in waiting}
    fits: list[Fit] = []
    while waiting and len(fits) < 1.5 * MOST_PLACES:
        lead = waiting.pop(0)
        fits.append(refined(layout, replace(scan.start(lead.route, lead.fraction, fault_type), early=case.crept)))
        if fits[-1].overshoot and fits[-1].cost <= min(fit.cost for fit in fits) + 100:
            for lead in _onwards(layout, fits[-1]):
                if lead.route.line.name not in tried and lead.route.line.name not in excluded:
                    tried.add(lead.route.line.name)
                    waiting.append(lead)
    if all(map(strained, fits)):
        fits += [refined(layout, start) for start in _starts(case, scan, leads[0], fault_type)]
    fits = _distinct(fits)
    if fits[0].misfit > CALM_MISFIT:
        costs = [wary(layout, fit).cost for fit in fits]
        suspect = strained(fits[0]) or not _is_passive(layout, fits[0])
        if suspect or min(costs) < fits[0].cost:
            near = [fit for fit, cost in zip(fits, costs, strict=True) if cost <= costs[0] + 30]
            if suspect:
                near += _starts(case, scan, leads[0], fault_type)
            fits = _distinct([refined(layout, replace(fit, trusting=False)) for fit in near])
    if strained(fits[0]):
        fits = _distinct([_widened(layout, fit) for fit in fits[:3]] + fits[3:])
    return fits


def freedom(fit: Fit) -> int:
    """How many real measurements there are beyond the unknowns."""
    assert fit.system
    return max(1, int(np.count_nonzero(fit.system.residual)) - len(fit.system.free))


def strained(fit: Fit) -> bool:
    """Whether any one doubt could be far enough out for its widening to pay."""
    return fit.misfit > 2 * WIDENING_COST


def _starts(case: Case, scan: Scan, lead: Lead, fault_type: str) -> list[Fit]:
    """Along the best line, as the rough scan can be misled: above all by a fault beyond the model."""
    return [replace(scan.start(lead.route, share, fault_type), early=case.crept) for share in (0.02, 0.5, 0.98)]


def _is_passive(layout: Layout, fit: Fit) -> bool:
    """Whether no source was given a negative admittance, with which it could stand in for the fault."""
    impedances = layout.local_admittance[: layout.at_sources].any((1, 2))
    return bool((fit.doubts[: layout.at_sources][impedances].real > -1.2).all())


def _leads(case: Case, scan: Scan, excluded: Collection[str]) -> tuple[str, list[Lead]]:
    """A delta or ungrounded winding changes how a fault looks, so beyond one every type is tried."""
    windings = (winding for transformer in case.model.transformers for winding in transformer.windings)
    disguised = any(winding.connection != "wye" or winding.lag_degrees for winding in windings)
    types = FAULT_TYPES if disguised else (case.fault_type,)
    found = {fault_type: scan.leads(fault_type, excluded) for fault_type in types}

    def cost(fault_type: str) -> float:
        simplicity = 4 * fault_paths(fault_type).shape[1] + 4 * (fault_type != case.fault_type)
        return found[fault_type][0].cost + simplicity if found[fault_type] else np.inf

    best = min(found, key=cost) if disguised else case.fault_type
    return best, found[best]


def _onwards(layout: Layout, fit: Fit) -> Iterator[Lead]:
    """The places beyond a line's end, as many ohms along each branch as the fit would like to go."""
    assert fit.route
    line, phases = fit.route.line, set(fit.fault_type.removesuffix("G"))
    waiting, seen = [(fit.route.bus_at(fit.fraction), abs(fit.overshoot * line.z1))], {line.name}
    while waiting and len(seen) < 200:
        bus, ohms = waiting.pop()
        joined = [(far, on) for far, on in links(layout.model)[str(bus)] if on and phases.issubset(on.phases)]
        for far, onward in joined:
            if onward.name not in seen:
                seen.add(onward.name)
                share = ohms / abs(onward.z1)
                if share > 1 and len(links(layout.model)[far]) > 1:
                    waiting.append((far, ohms - abs(onward.z1)))
                    continue
                route = layout.network.routes[onward.name]
                distance = onward.length * (min(share, 1) if bus == onward.from_bus else 1 - min(share, 1))
                yield Lead(0, route, route.fraction(distance))


def _distinct(fits: list[Fit]) -> list[Fit]:
    """In order of cost, without a place at a bus where another line fits better."""
    kept: list[Fit] = []
    touched = set()
    for fit in sorted(fits, key=_rank) if len(fits) > 1 else fits:
        assert fit.route
        again = any(other.route == fit.route and abs(other.fraction - fit.fraction) < 0.02 for other in kept)
        if not again and not (fit.overshoot and fit.route.bus_at(fit.fraction) in touched):
            kept.append(fit)
        touched |= {fit.route.line.from_bus, fit.route.line.to_bus}
    return kept


def _rank(fit: Fit) -> float:
    return fit.cost + backwards(fit) ** 2


def backwards(fit: Fit) -> float:
    """How far the fault's resistance is below zero, in steps of 2% of the healthy voltage."""
    assert fit.route and fit.current is not None and fit.voltage is not None
    along = np.vdot(fit.current, fit.voltage).real / (np.linalg.norm(fit.current) + 1e-9)
    return float(max(0.0, -along) / (0.02 * np.abs(fit.volts[fit.route.nodes, 0]).max() + 1e-9))


def _widened(layout: Layout, fit: Fit) -> Fit:
    """Widens, one at a time, the doubt that makes the measurements likeliest, for as long as that pays."""
    suspects = {layout.labels.index(doubt.label) for doubt in layout.doubts if doubt.suspect}
    for _ in range(MOST_WIDENED):
        assert fit.system
        system, options = fit.system, {}
        for label in suspects:
            if layout.labels[label] not in fit.widened:
                rows = np.flatnonzero(np.repeat(layout.label_of == label, 2))
                options[layout.labels[label]] = _cost_with(system, np.sqrt(WIDER**2 - 1) * system.doubtful[rows])
        if not fit.early and len({number for number, *_ in layout.groups}) > 1:
            options[EARLY] = refined(layout, replace(fit, early=True)).cost - WIDENING_COST * len(fit.widened)
        best = min(options, key=options.__getitem__)
        if options[best] + WIDENING_COST >= _cost_with(system, system.doubtful[:0]):
            break
        wider = np.where([doubt.label == best for doubt in layout.doubts], WIDER, 1)[:, None]
        fit = replace(fit, sigmas=fit.sigmas * wider, early=fit.early or best == EARLY, widened=(*fit.widened, best))
        fit = refined(layout, fit)
        if not strained(fit):
            break
    return fit


def _cost_with(system: System, more: np.ndarray) -> float:
    wider = System(system.residual, system.free, np.vstack([system.doubtful, more]))
    return wider.remainder(wider.step)[1] + wider.volume
