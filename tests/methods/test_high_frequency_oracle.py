"""Faults integrated in the time domain, with none of the product's network code, and a check of that integration."""

from dataclasses import dataclass, replace

import numpy as np

from faultcli.methods.case import Case, Phasors, Station, Waveforms
from faultcli.model import Model, parse_model

STEP_S, BEFORE_S, AFTER_S = 5e-6, 0.04, 7e-3
ONE, COMMON = np.eye(3), np.full((3, 3), 1 / 3)
ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))
# Turns the positive sequence forward by 90 degrees, and the negative back.
QUARTER = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]) / 3**0.5
MACHINE = {"rs": 0.007, "xs": 0.17, "rr": 0.005, "xr": 0.156, "xm": 2.9, "r_crowbar": 0.1, "x_converter": 0.3}


def recorder(bus: str, metered: str) -> dict:
    return {"station": bus, "bus": bus, "voltages": ["VA", "VB", "VC"], "currents": {metered: ["IA", "IB", "IC"]}}


def feeder(generator: dict | None = None, **more) -> Model:
    """11 kV: S-A-B-C with laterals A-D-E and B-F. Recorders meter the line at S and the generators at C and E."""
    generator = generator or {"z1": "2+40j", "z0": "2+40j", "pu": 1.03, "angle": 8}
    kinds = {"thin": {"z1": "0.33+0.2j", "z0": "0.48+0.6j"}, "thick": {"z1": "0.2+0.33j", "z0": "0.36+1.1j"}}
    lines = {"S-A": (6, "thick"), "A-B": (3, "thin"), "B-C": (4, "thick"), "A-D": (2, "thin"), "D-E": (3, "thick")}
    loads = {"A": (300, 150), "B": (400, 200), "D": (200, -60), "F": (350, 120), "C": (100, 40)}
    return parse_model(
        {
            "frequency": 50,
            "length_unit": "km",
            "line_types": kinds,
            "lines": [
                {"name": name, "from": name[0], "to": name[2], "length": length, "type": kind}
                for name, (length, kind) in {**lines, "B-F": (3.5, "thin")}.items()
            ],
            "sources": [
                {"name": "grid", "bus": "S", "kv": 11, "z1": "0.08+1j", "z0": "0.1+1.2j", "pu": 1.02},
                *({"name": f"G{bus}", "bus": bus, "kv": 11, **generator} for bus in "CE"),
            ],
            "loads": [{"bus": bus, "kw": kw, "kvar": kvar} for bus, (kw, kvar) in loads.items()],
            "recorders": [recorder("S", "S-A"), recorder("C", "GC"), recorder("E", "GE")],
            **more,
        }
    )


def only(model: Model, buses: str) -> Model:
    """With the recorders at these buses alone."""
    return replace(model, recorders=tuple(one for one in model.recorders if one.bus in buses.split()))


class Circuit:
    """Modified nodal analysis: `storage @ x' + loss @ x = Re(drive exp(j omega t))`. Unknown 0 is the ground."""

    def __init__(self, omega: float) -> None:
        self.omega, self.count, self.named = omega, 1, {}
        self.storage, self.loss, self.drive = np.zeros((600, 600)), np.zeros((600, 600)), np.zeros(600, complex)

    def new(self, count: int) -> np.ndarray:
        self.count += count
        return np.arange(self.count - count, self.count)

    def bus(self, name: str) -> np.ndarray:
        if name not in self.named:
            self.named[name] = self.new(3)
        return self.named[name]

    def branch(self, start, end, z, emf=0.0) -> np.ndarray:
        """Returns its currents, which the `emf` drives from `start` to `end`."""
        own = self.new(len(z))
        for nodes, sign in ((start, 1), (end, -1)):
            np.add.at(self.loss, (nodes, own), sign)
            np.add.at(self.loss, (own, nodes), -sign)
        self.loss[np.ix_(own, own)], self.storage[np.ix_(own, own)] = np.real(z), np.imag(z) / self.omega
        self.drive[own] = emf
        return own

    def capacitor(self, nodes, farads) -> None:
        self.storage[np.ix_(nodes, nodes)] += farads

    def line(self, start, end, kind, length: float, phases: str) -> np.ndarray:
        """In short T sections when it has charging. Returns the currents at its start."""
        z = kind.z * length + 1e9 * np.diag([phase not in phases for phase in "ABC"])
        count, currents = 0 if kind.c is None else int(np.ceil(length / 3)), []
        for k in range(count):
            middle = self.new(3)
            currents.append(self.branch(start, middle, z / count / (1 if k else 2)))
            self.capacitor(middle, kind.c * length / count)
            start = middle
        return [*currents, self.branch(start, end, z / (2 * count or 1))][0]

    def load(self, load, kv: float, series: bool) -> None:
        nodes, kva = self.bus(load.bus), np.array(load.kw) + 1j * np.array(load.kvar)
        y = kva.conj() * 3e-3 / kv**2
        if series and (y.imag <= 0).all():
            self.branch(nodes, 0, np.diag(1 / y))
        elif series:
            middle = self.new(3)
            self.branch(nodes, middle, np.diag((1 / y).real))
            self.capacitor(middle, np.diag(-1 / (1 / y).imag / self.omega))
        else:
            self.branch(nodes, 0, np.diag(1 / y.real))
            self.branch(nodes, 0, np.diag(1j / np.maximum(-y.imag, 1e-9)))
            self.capacitor(nodes, np.diag(np.maximum(y.imag, 0) / self.omega))

    def source(self, source, crowbar: bool) -> np.ndarray:
        """Returns the currents into its bus."""
        bus, emf = self.bus(source.bus), source.pu * source.kv * 1e3 * (2 / 3) ** 0.5 * ROTATION
        emf = emf * np.exp(1j * np.radians(source.angle))
        if not source.is_plant:
            return self.branch(0, bus, source.z1 * (ONE - COMMON) + source.z0 * COMMON, emf)
        base, inside, floating, m = source.kv**2 / source.mva, self.new(3), 1e6 * COMMON, source.machine
        into_bus = self.branch(inside, bus, 1j * base * (source.x_transformer or 0.06) * ONE)
        if m is None:
            # A current controller's gain acts as a resistance in series with the choke.
            self.branch(0, inside, base * (0.8 + 0.15j) * ONE + floating, 1.5 * emf)
            self.capacitor(inside, 0.05 / base / self.omega * (ONE - COMMON))
            return into_bus
        x = base * np.kron([[m.xs + m.xm, m.xm], [m.xm, m.xr + m.xm]], ONE)
        r = base * np.kron(np.diag([m.rs, m.rr + m.r_crowbar * crowbar]), ONE) + np.kron(np.eye(2), floating)
        r[3:] -= 1.003 * QUARTER @ x[3:]
        self.branch(np.append(inside, [0, 0, 0]), 0, r + 1j * x)
        if m.x_converter and not crowbar:
            self.branch(0, inside, 1j * base * m.x_converter * ONE + floating, emf)
        return into_bus


@dataclass(frozen=True)
class Recording:
    """By recorder's bus: the complex peaks before the fault (6,), and the samples after it at STEP_S."""

    model: Model
    fault_type: str
    steady: dict[str, np.ndarray]
    after: dict[str, np.ndarray]

    def sampled(self, bus: str, time: np.ndarray) -> np.ndarray:
        """Through a second-order filter at 5 kHz, which only delays the fundamental."""
        omega, corner = 2 * np.pi * self.model.frequency, 2 * np.pi * 5000 / 2**0.5

        def wave(t: np.ndarray) -> np.ndarray:
            return (self.steady[bus][:, None] * np.exp(1j * omega * t)).real

        fine = STEP_S * np.arange(self.after[bus].shape[1])
        pulse = np.exp(-corner * fine[:150]) * np.sin(corner * fine[:150])
        change = [np.convolve(row, pulse / pulse.sum())[: len(fine)] for row in self.after[bus] - wave(fine)]
        return wave(time - 1 / corner) + np.array([np.interp(time, fine, row) for row in change])

    def case(self, rng: np.random.Generator, noise=0.001, rate=50e3, model: Model | None = None, gains=0.0) -> Case:
        """`noise` is a share of each group's RMS over the record. Each recorder misjudges the inception a little."""
        stations = []
        for one in (model or self.model).recorders:
            time, late = np.arange(-round(BEFORE_S * rate), round(AFTER_S * rate)) / rate, rng.uniform(0, 3) / rate
            gain = 1 + gains * rng.uniform(-1, 1, 6)
            samples = self.sampled(one.bus, time + late) * gain[:, None]
            size = np.sqrt((samples**2).reshape(2, -1).mean(1)).repeat(3)[:, None]
            samples += noise * size * rng.normal(size=samples.shape)
            pre, name = gain * self.steady[one.bus] / 2**0.5, next(iter(one.currents))
            volts, amps = Phasors(pre[:3], pre[:3]), {name: Phasors(pre[3:], pre[3:])}
            waves = Waveforms(time, samples[:3], {name: samples[3:]})
            stations.append(Station(one.station, one.bus, volts, amps, len(stations), waves))
        return Case(model or self.model, self.fault_type, self.model.frequency, tuple(stations), has_phasors=False)


def fault(
    model: Model,
    line: str,
    distance: float,
    fault_type: str,
    ohms: float = 1.0,
    degrees: float = 70.0,
    *,
    ground_ohms: float = 0.0,
    series_loads: bool = True,
    crowbar: bool = False,
) -> Recording:
    """`ohms` lie in each faulted phase, and `degrees` count from a zero of the first faulted loop's voltage."""
    circuit, currents = Circuit(2 * np.pi * model.frequency), {}
    for one in model.lines:
        parts = [("fault", one.to_bus, one.length - distance), (one.from_bus, "fault", distance)]
        for start, end, length in parts if one.name == line else [(one.from_bus, one.to_bus, one.length)]:
            ends = circuit.bus(start), circuit.bus(end)
            currents[one.name] = circuit.line(*ends, one.sections[0].type, length, one.phases)
    for load in model.loads:
        circuit.load(load, model.kv[load.bus], series_loads)
    currents.update({source.name: circuit.source(source, crowbar) for source in model.sources})
    kept = slice(1, circuit.count)
    storage, loss = circuit.storage[kept, kept], circuit.loss[kept, kept] + 1e-10 * np.eye(circuit.count - 1)
    steady = np.linalg.solve(1j * circuit.omega * storage + loss, circuit.drive[kept])
    nodes = circuit.bus("fault")[["ABC".index(phase) for phase in fault_type.removesuffix("G")]] - 1
    loop = steady[nodes[0]] - (steady[nodes[1]] if nodes[1:].size else 0)
    turn = np.exp(1j * (np.radians(degrees - 90) - np.angle(loop)))
    star = (ohms + 1e-4) * np.eye(len(nodes)) + (ground_ohms if fault_type.endswith("G") else 1e7)
    loss[np.ix_(nodes, nodes)] += np.linalg.inv(star)

    # Gear's second-order rule, which does not ring after a switch.
    inverse = np.linalg.inv(1.5 * storage / STEP_S + loss)
    memory, forced = inverse @ storage / STEP_S, inverse @ circuit.drive[kept] * turn
    spin = np.exp(1j * circuit.omega * STEP_S * np.arange(-1, round((AFTER_S + 5e-4) / STEP_S)))
    states = (spin[:, None] * forced).real.copy()
    states[:2] = (spin[:2, None] * steady * turn).real
    for k in range(2, len(states)):
        states[k] += memory @ (2 * states[k - 1] - 0.5 * states[k - 2])
    rows = {r.bus: np.append(circuit.bus(r.bus), currents[next(iter(r.currents))]) - 1 for r in model.recorders}
    before = {bus: steady[own] * turn for bus, own in rows.items()}
    return Recording(model, fault_type, before, {bus: states[1:, own].T for bus, own in rows.items()})


def test_the_integration_gives_the_textbook_offset_current():
    model = feeder(
        sources=[{"name": "grid", "bus": "S", "kv": 11, "z1": "1j", "z0": "1j"}], recorders=[recorder("S", "S-A")]
    )
    current = fault(replace(model, loads=()), "S-A", 3, "AG", 2.0, 30).after["S"][3]
    z = 1j + 3 * (2 * (0.2 + 0.33j) + 0.36 + 1.1j) / 3 + 2
    angle, lag = 2 * np.pi * 50 * STEP_S * np.arange(len(current)), np.radians(30) - np.angle(z)
    exact = 11e3 * (2 / 3) ** 0.5 / abs(z) * (np.sin(angle + lag) - np.sin(lag) * np.exp(-angle * z.real / z.imag))
    assert np.abs(current - exact).max() < 0.002 * exact.max()
