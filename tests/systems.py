"""Small made-up power systems for the tests of the location methods."""

from typing import Any

from faultcli.model import Model, parse_model

TYPES = {
    "light": {"z1": "0.12+0.8j", "z0": "0.55+2.45j"},
    "heavy": {"z1": "0.05+0.6j", "z0": "0.45+2.0j"},
    "charged-light": {"z1": "0.12+0.8j", "z0": "0.55+2.45j", "c1": 14, "c0": 9},
    "charged-heavy": {"z1": "0.05+0.6j", "z0": "0.45+2.0j", "c1": 19, "c0": 11},
    "feeder": {"z1": "0.278+0.6584j", "z0": "0.5474+1.972j"},
    "one-phase": {"z_abc": [["1.3+1.35j"]]},
}

# Of well-kept data and metering-grade instruments.
TOLERANCES = {"z1_percent": 5, "z0_percent": 15, "ct_percent": 1.5, "ct_degrees": 1, "vt_percent": 1.5, "vt_degrees": 1}


def line(name: str, length: float, kind: str = "light", **more: Any) -> dict[str, Any]:
    """The name gives its buses: "G-H", or "G-H-2"."""
    return {"name": name, "from": name.split("-")[0], "to": name.split("-")[1], "length": length, "type": kind, **more}


def source(bus: str, z1: str = "12@82", z0: str = "15@80", kv: float = 230, **more: Any) -> dict[str, Any]:
    return {"name": f"source-{bus}", "bus": bus, "kv": kv, "z1": z1, "z0": z0, **more}


def system(lines: list[dict[str, Any]], sources: list[dict[str, Any]], **more: Any) -> Model:
    base = {"frequency": 60, "length_unit": "mi", "line_types": TYPES, "tolerances": TOLERANCES}
    return parse_model({**base, "lines": lines, **({"sources": sources} if sources else {}), **more})


SOURCES = [source("G"), source("H", "20@72", "28@68", angle=-12)]
SECTIONS = ((18, "charged-light"), (30, "charged-heavy"))


def tie_line(sections: tuple[tuple[float, str], ...] = SECTIONS, ends: str = "GH", **more: Any) -> Model:
    """Two sources and one line, named G-H whichever way it runs."""
    parts = [{"length": length, "type": kind} for length, kind in sections]
    return system([{"name": "G-H", "from": ends[0], "to": ends[1], "sections": parts}], SOURCES, **more)


def double_circuit() -> Model:
    lines = [line("G-H-1", 40), line("H-G-2", 40)]
    return system(lines, SOURCES, couplings=[{"lines": ["G-H-1", "H-G-2"], "z0m": "0.3+1.3j"}])


def tee() -> Model:
    lines = [line("G-T", 22), line("T-H", 15, "heavy"), line("K-T", 9)]
    return system(lines, [*SOURCES, source("K", "35@78", "30@84", angle=5)])


def feeder(**more: Any) -> Model:
    """S - A - B - C, with a three-phase lateral from A and one on phase B from B."""
    lines = [line(name, 2, "feeder") for name in ("S-A", "A-B", "C-B")]
    lines += [line("A-D", 1.5, "feeder"), line("B-E", 1, "one-phase", phases="B")]
    return system(lines, [source("S", "0.2+2j", "0.2+1.8j", 13.8)], **more)


def min_feeder() -> Model:
    """Min's table 4.1, with the load lumped at the end."""
    lines = [line("S-P", 3, "feeder"), line("P-E", 3, "feeder"), line("D-P", 0.5, "feeder")]
    grid = source("S", "3.8088j", "11.4264j", 13.8, pu=1.05)
    generator = source("D", "1.28547j", "0.5967j", 13.8, kind="synchronous", angle=-5)
    return system(lines, [grid, generator], loads=[{"bus": "E", "kw": 9558, "kvar": 4629}])


def mesh() -> Model:
    names = ("A-B", "B-C", "C-D", "D-E", "E-F", "F-A", "B-G", "G-H", "H-E", "C-K", "K-D")
    lines = [line(name, 5 + 3 * index % 7, ("light", "heavy")[index % 2]) for index, name in enumerate(names)]
    sources = [source("A", "7@83", "7@80", 138), source("D", "16@85", "19@82", 138, angle=-2)]
    loads = [{"bus": bus, "kw": 18000, "kvar": 5000, "connection": "delta"} for bus in "BCEGK"]
    return system(lines, sources, loads=loads, tolerances={**TOLERANCES, "source_percent": 10})
