"""The whole method: the published wide-area result, then the fit of all the recorders to the network."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultcli.methods.case import Case, Estimate, Skipped, Station
from faultcli.methods.high_frequency.evidence import Evidence, dip, evidence_of
from faultcli.methods.high_frequency.fit import OWN, Fit, sigmas_of
from faultcli.methods.high_frequency.search import POOR_STRAIN, best_fits, strain
from faultcli.methods.high_frequency.transient import Transient, transient_of
from faultcli.methods.high_frequency.verdict import verdict
from faultcli.methods.high_frequency.wide_area import WideArea, wide_area
from faultcli.methods.shared.loops import loop_weights
from faultcli.model.types import Model, ModelError

LEAST_DEGREES = 6.0
# A recorder that disagrees is left out only when so many others remain to outvote it.
QUORUM = 3
RECORDERS_A_LINE = 4


def estimate(case: Case, stations: Sequence[Station]) -> Estimate:
    """`stations` are those that are sampled fast enough."""
    try:
        with np.errstate(all="ignore"):
            result = _estimate(case, stations)
        places = [(p.distance, p.interval, p.resistance_ohm) for p in (result.place, *result.alternatives)]
        json.dumps([places, result.details], allow_nan=False)
    except ModelError as error:
        raise Skipped(str(error)) from None
    except (ArithmeticError, ValueError):
        raise Skipped("the transients do not determine a place") from None
    return result


def _estimate(case: Case, stations: Sequence[Station]) -> Estimate:
    if case.reclosed:
        raise Skipped("a breaker closed onto the fault, so the transient did not start at the fault")
    transients, left_out = [], []
    for station in stations:
        try:
            transients.append(transient_of(station, case.frequency))
        except Skipped as reason:
            left_out.append(str(reason))
    if not any(None in one.groups and one.station.currents for one in transients):
        raise Skipped(left_out[0] if left_out else "no fast record has both voltages and currents")
    nearest = max(transients, key=dip)
    degrees = _strongest_loop(nearest, case.fault_type)[1]
    if degrees < LEAST_DEGREES:
        raise Skipped(f"the inception is within {LEAST_DEGREES:g}° of a voltage zero, which leaves too small a step")
    evidence = evidence_of(case, transients)
    fits = best_fits(evidence, case.fault_type)
    if not fits:
        raise Skipped(f"no line that the recorders can see carries the phases of a {case.fault_type} fault")
    if strain(evidence, fits[0]) > POOR_STRAIN and len(transients) > QUORUM:
        odd = _odd_one(evidence, fits[0])
        transients.remove(odd)
        left_out.append(f"{odd.station.name} disagrees with the other recorders")
        evidence = evidence_of(case, transients)
        fits = best_fits(evidence, case.fault_type)
    result = verdict(evidence, fits)
    if case.has_phasors and strain(evidence, fits[0]) > 1:
        result = replace(result, unreliable="the transients fit the model poorly")
    published = wide_area(case.model, transients, _strongest_loop(nearest, fits[0].fault_type)[0])
    return replace(
        result,
        notes=tuple(_notes(published, case.model)),
        warnings=(*result.warnings, *(f"{reason}; it was left out" for reason in left_out)),
        details={**result.details, "inception_degrees": degrees, **_details(published)},
    )


def _strongest_loop(transient: Transient, fault_type: str) -> tuple[str, float]:
    """The faulted loop with the largest step of voltage, and its degrees from a voltage zero at the inception."""

    def degrees(loop: str) -> float:
        peak = np.dot(loop_weights(loop), transient.steady[:3])
        return float(np.degrees(np.arctan2(abs(peak.real), abs(peak.imag))))

    phases = fault_type.removesuffix("G")
    pairs = [pair for pair in ("AB", "BC", "CA") if set(pair) <= set(phases)]
    # A loop through the ground is the less exact, so it is taken only when no other has a step.
    usable = [pair for pair in pairs if degrees(pair) >= LEAST_DEGREES]
    grounded = [f"{phase}G" for phase in phases if fault_type.endswith("G")]
    loop = max(usable or grounded or pairs, key=degrees)
    return loop, degrees(loop)


def _odd_one(evidence: Evidence, fit: Fit) -> Transient:
    """The recorder with the largest misfit, counting the errors that the fit ascribes to its instruments and source."""
    assert fit.misfits is not None
    band = evidence.band
    touched = band.gains.any(0)
    squares = (fit.unknowns / sigmas_of(evidence))[OWN:] ** 2
    costs = np.bincount(band.station_of, fit.misfits + touched @ (squares[band.in_network :] / touched.sum(0)))
    for number, _, name in band.groups:
        costs[number] += squares[band.priors.by_source.get(name or "", [])].sum()
    return evidence.transients[int(costs.argmax())]


def _notes(published: WideArea, model: Model) -> list[str]:
    unit, place = f" {model.length_unit}" if model.length_unit else "", published.place
    notes = [f"as published: {place.distance:.2f}{unit} on {place.line}, from {published.nearest}"]
    if published.area[1:]:
        notes.append(f"or on {', '.join(published.area[1:])}")
    ranked = sorted(published.readings.items(), key=lambda item: abs(item[1].way) if item[1] else np.inf)
    ways = [f"{name} {reading.way:.2f}" if reading else f"{name} none" for name, reading in ranked]
    notes += [
        f"{unit.strip() or 'distance'} from {', '.join(ways[k : k + RECORDERS_A_LINE])}"
        for k in range(0, len(ways), RECORDERS_A_LINE)
    ]
    if barred := [name for name, state in published.crowbars.items() if state]:
        notes.append(f"crowbar in at {', '.join(barred)}")
    return notes


def _details(published: WideArea) -> dict[str, object]:
    place = published.place
    return {
        "published": {
            "line": place.line,
            "distance": place.distance,
            "resistance_ohm": place.resistance_ohm,
            "recorder": published.nearest,
            "area": list(published.area),
        },
        "recorders": [
            {"name": name, "distance": reading and reading.way, "without_taps": reading and reading.uncorrected}
            for name, reading in published.readings.items()
        ],
        "crowbars": published.crowbars,
    }
