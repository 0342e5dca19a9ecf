"""From the scan's leads to fitted places."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from faultcli.methods.high_frequency.evidence import Evidence
from faultcli.methods.high_frequency.fit import FRACTION, GROUND_OHMS, OHMS, Fit, refined, sigmas_of
from faultcli.methods.high_frequency.scan import leads
from faultcli.methods.network_fit.verdict import ALTERNATIVE_COST
from faultcli.model.types import Line
from faultcli.network import FAULT_TYPES, fault_paths
from faultcli.network.topology import links

# So many lines are fitted at most, and so many while none of them fits.
MOST_LINES, MOST_IN_VAIN = 24, 5
LEAD_MARGIN = 12.0
# A doubt further out than so many standard deviations strains the fit.
USUAL_SIGMAS = 3.0
POOR_STRAIN = 2.0


def best_fits(evidence: Evidence, fault_type: str) -> list[Fit]:
    """Distinct places, best first. A few milliseconds can mislead as to the type, so a strained fit tries another."""
    fits = _of_type(evidence, fault_type)
    if fits and strain(evidence, fits[0]) <= 1:
        return fits
    costs = {
        other: found[0][0] + LEAD_MARGIN / 2 * fault_paths(other).shape[1]
        for other in FAULT_TYPES
        if (found := leads(evidence, other))
    }
    likeliest = min(costs, key=costs.__getitem__, default=fault_type)
    others = _of_type(evidence, likeliest) if likeliest != fault_type else []
    return others if others and (not fits or others[0].cost < fits[0].cost / 2) else fits


def strain(evidence: Evidence, fit: Fit) -> float:
    """How many times larger than expected the squared errors are, in all or in the worst doubt."""
    worst = np.abs(fit.unknowns / sigmas_of(evidence))[GROUND_OHMS + 1 :].max()
    free = 6 * int(np.count_nonzero(evidence.band.wild))
    return float(
        max(fit.cost / max(2 * evidence.values.size - free, evidence.values.size / 2), (worst / USUAL_SIGMAS) ** 2)
    )


def _of_type(evidence: Evidence, fault_type: str) -> list[Fit]:
    found = leads(evidence, fault_type)
    rough = {lead.line: lead for _, lead in found}
    if not found:
        return []
    limit = found[0][0] * 1.5 + LEAD_MARGIN
    waiting = _distinct(evidence, [lead for cost, lead in found if cost <= limit])
    fits: dict[str, Fit] = {}
    while waiting and len(fits) < MOST_LINES:
        start = waiting.pop(0)
        if start.line in fits or start.line not in rough:
            continue
        best = min(fits.values(), key=lambda fit: fit.cost, default=None)
        if best and len(fits) >= MOST_IN_VAIN and strain(evidence, best) > POOR_STRAIN:
            break
        if best and start.current is None and strain(evidence, best) <= 1:
            start = _moved(best, start.line, start.fraction)
            start.unknowns[[OHMS, GROUND_OHMS]] = rough[start.line].unknowns[[OHMS, GROUND_OHMS]]
        fits[start.line] = fit = refined(evidence, start)
        if best is None or fit.cost < best.cost + ALTERNATIVE_COST or _gains_onward(fit, best):
            waiting = [*_onwards(evidence, fit), *waiting]
    return _distinct(evidence, sorted(fits.values(), key=lambda fit: fit.cost))


def _gains_onward(fit: Fit, best: Fit) -> bool:
    """Whether a place beyond the line's end promises to rival the best."""
    return fit.cost - (fit.overshoot / fit.sigma) ** 2 < best.cost + ALTERNATIVE_COST and fit.overshoot != 0


def _moved(fit: Fit, line: str, fraction: float) -> Fit:
    unknowns = fit.unknowns.copy()
    unknowns[FRACTION] = fraction
    return replace(fit, line=line, unknowns=unknowns)


def _onwards(evidence: Evidence, fit: Fit) -> Iterator[Fit]:
    """The other lines at each bus that the place may have reached."""
    model = evidence.band.model
    line = model.line[fit.line]
    for bus, gap in ((line.from_bus, fit.fraction), (line.to_bus, 1 - fit.fraction)):
        if gap <= USUAL_SIGMAS * fit.sigma:
            yield from (_moved(fit, on.name, float(bus == on.to_bus)) for _, on in links(model)[bus] if on)


def end_bus(line: Line, fit: Fit) -> str | None:
    return {0.0: line.from_bus, 1.0: line.to_bus}.get(fit.fraction)


def _distinct(evidence: Evidence, ranked: list[Fit]) -> list[Fit]:
    """Without a place at a bus where another line does better."""
    lines = [evidence.band.model.line[fit.line] for fit in ranked]
    return [
        fit
        for k, fit in enumerate(ranked)
        if not any(end_bus(lines[k], fit) in (better.from_bus, better.to_bus) for better in lines[:k])
    ]
