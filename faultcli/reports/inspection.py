"""`faultloc inspect` as text."""

from collections.abc import Iterator, Mapping
from typing import Any

from faultcli.reports.text import Styled, wrapped

MOST_STATUS = 24


def lines(entry: Mapping[str, Any]) -> Iterator[Styled]:
    yield from wrapped("", entry["path"] + (f" ({entry['member']})" if entry.get("member") else ""), "bold", 0)
    for label, text in _facts(entry) if "samples" in entry else ():
        yield from wrapped(label, text, "yellow" if label in ("Warning", "Not placed") else "")
    if "error" in entry:
        yield from wrapped("Error", entry["error"], "red")
    yield "", ""


def _facts(entry: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Station", f"{entry['station'] or '(none)'}, device {entry['device'] or '(none)'}; {entry['format']}"
    yield "Start", (entry["start"] or "unknown").replace("T", " ")
    rated = f"{entry['frequency']:g} Hz" if entry["frequency"] else "unstated"
    yield "Samples", f"{entry['samples']:,} over {entry['duration_s']:.4g} s; rated frequency {rated}"
    yield "Analog", ", ".join(f"{one['name']} [{one['unit']}]" for one in entry["analog"]) or "none"
    status = [one["name"] for one in entry["status"]]
    more = f" and {len(status) - MOST_STATUS} more (--format json lists all)" if status[MOST_STATUS:] else ""
    yield "Status", ", ".join(status[:MOST_STATUS]) + more or "none"
    for bay in entry["bays"]:
        groups = [f"{kind} {', '.join(bay[kind])}" for kind in ("voltages", "currents") if bay[kind]]
        yield "Bay", "; ".join(groups) + (f" ({bay['role']})" if bay["role"] != "line" else "")
    if settings := entry["line_settings"]:
        length = f"{settings['length']:g} {settings['unit'] or ''}"
        yield "Settings", f"z1 {settings['z1']} and z0 {settings['z0']} primary ohms; length {length}"
    if entry.get("model"):
        yield "Model", entry["model"]
    for terminal in entry.get("terminals", ()):
        groups = [f"voltages {', '.join(terminal['voltages'])}"] * bool(terminal["voltages"])
        groups += [f"{name}: {', '.join(channels)}" for name, channels in terminal["currents"].items()]
        at = f"at bus {terminal['bus']}: " if terminal["bus"] else ""
        if groups:
            yield "Used", f"{at}{'; '.join(groups)}; rotation {terminal['rotation']}"
        if terminal["problem"]:
            yield "Not placed", terminal["problem"]
        yield "Faults", ", ".join(f"{one['type']} at {one['start_s']:.4f} s" for one in terminal["faults"]) or "none"
    yield from (("Warning", text) for text in entry["warnings"])
