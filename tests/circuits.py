"""Cases from faults placed on a model, and models and instruments that err within their tolerances."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from faultcli.methods.case import Case, Phasors, Station
from faultcli.model.types import Model, Tolerances
from faultcli.studies import placed, variants


def fault_case(
    model: Model,
    line: str,
    distance: float,
    fault_type: str,
    r_fault_ohm: float = 0.0,
    r_ground_ohm: float = 0.0,
    *,
    at: Iterable[str] | Mapping[str, Iterable[str]] | None = None,
    truth: Model | None = None,
    frequency: float | None = None,
) -> Case:
    """The exact phasors of a fault on `truth` (by default the model itself), to be located with `model`.

    `at` lists the buses that record all their lines, or maps each to the lines and sources it records. By default
    they are the model's recorders.
    """
    if at is not None and not isinstance(at, Mapping):
        at = {bus: [one.name for one in model.lines if bus in (one.from_bus, one.to_bus)] for bus in at}
    fault = placed.PlacedFault(line, distance, fault_type, r_fault_ohm, r_ground_ohm)
    return placed.fault_case(model, fault, at=at, truth=truth, frequency=frequency)


def with_phasors(
    case: Case,
    voltage: Callable[[Phasors], Phasors | None],
    current: Callable[[Phasors], Phasors] | None = None,
    bus: str | None = None,
) -> Case:
    """Changes the voltages and currents (alike, unless `current` is given) of every station, or of one bus."""

    def changed(station: Station) -> Station:
        currents = {name: (current or voltage)(phasors) for name, phasors in station.currents.items()}
        return replace(station, voltage=station.voltage and voltage(station.voltage), currents=currents)

    return replace(case, stations=tuple(changed(one) if bus in (None, one.bus) else one for one in case.stations))


def misread(case: Case, rng: np.random.Generator, noise: float = 0.0) -> Case:
    """Each CT and VT errs within the model's tolerances; `noise` is a share of each group's largest phasor."""
    bounds = case.model.tolerances

    def through(percent: float, degrees: float) -> Callable[[Phasors], Phasors]:
        def read(phasors: Phasors) -> Phasors:
            size, angle = rng.uniform(-1, 1, (2, 3))
            gain = (1 + size * percent / 100) * np.exp(1j * np.radians(angle * degrees))
            error = np.full(3, noise * abs(phasors.fault).max())
            pre, fault = (gain * x + error * (rng.normal(size=(3, 2)) @ [1, 1j]) for x in (phasors.pre, phasors.fault))
            return Phasors(pre, fault, error, error)

        return read

    volts, amps = through(bounds.vt_percent, bounds.vt_degrees), through(bounds.ct_percent, bounds.ct_degrees)
    return with_phasors(case, volts, amps)


def shaken(model: Model, rng: np.random.Generator, bounds: Tolerances | None = None) -> Model:
    """A system that the model describes only within its tolerances."""
    bounds = bounds or model.tolerances

    def factor(percent: float) -> float:
        return 1 + rng.uniform(-1, 1) * percent / 100

    k1, k0 = factor(bounds.z1_percent), factor(bounds.z0_percent)

    model = variants.with_types(model, lambda kind, line: variants.scaled_type(kind, line, k1, k0))
    sources, loads = [], []
    for source in model.sources:
        one, zero = factor(bounds.source_percent), factor(bounds.source_percent)
        z1, z2, z0 = source.z1 and source.z1 * one, source.z2 and source.z2 * one, source.z0 and source.z0 * zero
        sources.append(replace(source, z1=z1, z2=z2, z0=z0))
    for load in model.loads:
        size = factor(bounds.load_percent)
        loads.append(replace(load, kw=tuple(size * np.array(load.kw)), kvar=tuple(size * np.array(load.kvar))))
    return replace(model, sources=tuple(sources), loads=tuple(loads))
