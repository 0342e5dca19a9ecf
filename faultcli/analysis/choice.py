"""Runs the methods on a case, and chooses the answer among their estimates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from faultcli.analysis.locations import location
from faultcli.analysis.result import Location, MethodResult
from faultcli.methods import METHODS, network_fit
from faultcli.methods.case import Case, Estimate, Outside, Place, Skipped
from faultcli.methods.network_fit.direction import lines_behind
from faultcli.methods.network_fit.doubts import LINE_DATA

# Those that use more of what is known come first.
PREFERENCE = (
    "network-fit",
    "three-terminal",
    "two-ended",
    "impedance-matrix",
    "two-ended-unsynchronised",
    "negative-sequence",
    "virtual-poi",
    "parallel-line",
    "genetic",
    "high-frequency",
    "eriksson",
    "modified-takagi",
    "takagi",
    "novosel",
    "loop-reactance",
    "balanced-load",
    "reactance",
)
# A formula that overshoots an end by less than this share of the line is taken to mean that end.
OVERSHOOT = 0.02


@dataclass(frozen=True)
class Choice:
    location: Location | None
    alternatives: tuple[Location, ...]
    estimates: tuple[MethodResult, ...]
    reason: str
    warnings: tuple[str, ...] = ()
    fault_type: str | None = None  # when the chosen method found it to be another than it looked
    strained: bool = False  # the records fit no place, or one only with gross errors that are not in the lines' data


def choose(case: Case, names: Sequence[str] = ()) -> Choice:
    """Among the methods named, or among all that run unasked."""
    outcomes = _outcomes(
        case, [name for name, method in METHODS.items() if (name in names if names else method.default)]
    )
    estimates = tuple(method_result(name, outcome) for name, outcome in outcomes.items())
    ranked = [(name, outcomes[name]) for name in PREFERENCE if name in outcomes]
    # What the fit to the whole network cannot place, a formula that sees less of it must not.
    whole = outcomes.get("network-fit")
    if isinstance(whole, Estimate) and whole.unreliable:
        return Choice(None, (), estimates, whole.unreliable, whole.warnings, strained=True)
    objections = [str(outcome) for _, outcome in ranked if isinstance(outcome, Outside)]
    usable = [(n, o) for n, o in ranked if isinstance(o, Estimate) and not o.unreliable and not beyond(case, o.place)]
    if objections or not usable:
        name, first = min(ranked, key=lambda pair: not isinstance(pair[1], Estimate))
        if not case.has_phasors and "high-frequency" in outcomes and not isinstance(first, Estimate):
            first = Skipped(f"the fault is too short for phasors, and {outcomes['high-frequency']}")
        why = str(first) if isinstance(first, Skipped) else f"{name}: {first.unreliable or beyond(case, first.place)}"
        return Choice(None, (), estimates, objections[0] if objections else why, strained=True)
    name, chosen = usable[0]
    place, disagreement = _widened(chosen.place, usable[1:]) if not chosen.alternatives else (chosen.place, [])
    warnings = [*chosen.warnings, *disagreement]
    if chosen.alternatives:
        count = len(chosen.alternatives)
        warnings.append(f"{count} other place{'s fit' if count > 1 else ' fits'} as well; see the alternatives")
    fault_type, gross = chosen.details.get("fault_type"), chosen.details.get("gross_errors")
    return Choice(
        location(case, place, name),
        tuple(location(case, other, name) for other in chosen.alternatives),
        estimates,
        _reason(case, name, bool(names)),
        tuple(warnings),
        fault_type if isinstance(fault_type, str) else None,
        isinstance(gross, list) and (len(gross) > 2 or any(not label.startswith(LINE_DATA) for label in gross)),
    )


def _outcomes(case: Case, names: list[str]) -> dict[str, Estimate | Skipped]:
    obstacle: Skipped | None = None
    try:
        if not case.has_phasors:
            raise Skipped("the fault is too short for phasors")
        lines_behind(case)
        case = network_fit.synchronised(case)
    except Skipped as error:
        obstacle = error
    outcomes: dict[str, Estimate | Skipped] = {}
    for name in names:
        try:
            if obstacle and (case.has_phasors or name != "high-frequency"):
                raise obstacle
            outcomes[name] = METHODS[name].locate(case)
        except Skipped as error:
            outcomes[name] = error.with_traceback(None)
    return outcomes


def method_result(name: str, outcome: Estimate | Skipped) -> MethodResult:
    if isinstance(outcome, Skipped):
        return MethodResult(name, str(outcome))
    place = outcome.place
    others = tuple({"line": other.line, "distance": other.distance} for other in outcome.alternatives)
    return MethodResult(
        name, None, place.line, place.distance, place.interval, place.resistance_ohm, others,
        outcome.unreliable, outcome.notes, outcome.details,
    )  # fmt: skip


def beyond(case: Case, place: Place) -> str | None:
    line = case.model.line[place.line]
    low, high = place.interval or (place.distance, place.distance)
    margin = min(max(OVERSHOOT * line.length, (high - low) / 2), 0.15 * line.length)
    if -margin <= place.distance <= line.length + margin:
        return None
    return f"the fault lies beyond {line.from_bus if place.distance < 0 else line.to_bus}, outside the modelled lines"


def _widened(place: Place, others: Sequence[tuple[str, Estimate]]) -> tuple[Place, list[str]]:
    """Out to the nearest edge of each interval that does not meet the chosen one."""
    if place.interval is None:
        return place, []
    (low, high), apart = place.interval, {}
    for name, other in others:
        if other.place.line == place.line and other.place.interval and not other.alternatives:
            start, stop = other.place.interval
            if start > high or stop < low:
                apart[name] = start if start > high else stop
    if not apart:
        return place, []
    warning = f"the answer is widened, as it disagrees by more than the intervals allow with {', '.join(apart)}"
    return replace(place, interval=(min(low, *apart.values()), max(high, *apart.values()))), [warning]


def _reason(case: Case, name: str, asked: bool) -> str:
    if asked:
        return "it uses the most data among the methods asked for"
    if name == "high-frequency":
        return "the fault is too short for phasors" if not case.has_phasors else "no method that uses phasors applies"
    buses = list(dict.fromkeys(station.bus for station in case.stations))
    seen = " and ".join(buses) if len(buses) < 3 else f"{len(buses)} buses"
    if name == "network-fit":
        return f"it fits all the measurements from {seen} to the whole model"
    return f"it uses the most data among the methods that apply to the records from {seen}"
