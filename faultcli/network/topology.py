"""What is joined to what."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

from faultcli.model.topology import connected_parts
from faultcli.model.types import Line, Model

# The bus at the far side, and the line that leads there (None for a transformer or a lumped branch).
Link = tuple[str, Line | None]


@lru_cache(maxsize=16)
def links(model: Model) -> Mapping[str, list[Link]]:
    """Every bus with what joins it to others, in service."""
    result: dict[str, list[Link]] = defaultdict(list)
    joints: list[tuple[list[str], Line | None, bool]]
    joints = [([line.from_bus, line.to_bus], line, line.in_service) for line in model.lines]
    joints += [([branch.from_bus, branch.to_bus], None, branch.in_service) for branch in model.branches]
    joints += [([winding.bus for winding in t.windings], None, t.in_service) for t in model.transformers]
    for buses, line, in_service in joints:
        for bus in buses:
            result[bus] += [(other, line) for other in buses if other != bus and in_service]
    for items in (model.sources, model.loads, model.shunts, model.recorders):
        for item in items:
            if item.bus is not None:
                result.setdefault(item.bus, [])
    return dict(result)


@lru_cache(maxsize=16)
def islands(model: Model) -> Mapping[str, int]:
    """A number for each bus, shared by the buses that are joined."""
    joined = links(model)
    parts = connected_parts([bus, *(other for other, _ in others)] for bus, others in joined.items())
    number = {bus: count for count, bus in enumerate(joined)}
    return {bus: number[first] for bus, first in parts.items()}


def distances(model: Model, starts: Mapping[str, float]) -> dict[str, float]:
    """The shortest way along the lines to each bus that can be reached, given those to the `starts`."""
    joined, reach = links(model), {}
    heap = sorted((far, bus) for bus, far in starts.items())
    while heap:
        far, bus = heapq.heappop(heap)
        if bus not in reach:
            reach[bus] = far
            for other, line in joined[bus]:
                if other not in reach:
                    heapq.heappush(heap, (far + (line.length if line else 0), other))
    return reach


def way_to(reach: Mapping[str, float], line: Line, distance: float) -> float:
    """From `distances`: the way to a place on a line."""
    far = float("inf")
    return min(reach.get(line.from_bus, far) + distance, reach.get(line.to_bus, far) + line.length - distance)


def listed(buses: Iterable[str], most: int = 12) -> str:
    names = sorted(buses)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
