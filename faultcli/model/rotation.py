"""A model for a system whose phases turn A, C, B."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from faultcli.model.types import LineType, Model

_ORDER = np.ix_([0, 2, 1], [0, 2, 1])
_SWAP = str.maketrans("BC", "CB")


@lru_cache(maxsize=16)
def with_b_and_c_swapped(model: Model) -> Model:
    """The same system with its phases renamed into the order of positive sequence."""

    @cache
    def line_type(kind: LineType) -> LineType:
        geometry = kind.geometry
        if geometry:
            geometry = replace(
                geometry, wires=tuple(replace(w, phase=w.phase.translate(_SWAP)) for w in geometry.wires)
            )
        return replace(kind, z=kind.z[_ORDER], c=None if kind.c is None else kind.c[_ORDER], geometry=geometry)

    lines = (
        replace(_renamed(line), sections=tuple(replace(s, type=line_type(s.type)) for s in line.sections))
        for line in model.lines
    )
    transformers = (
        replace(
            _renamed(t), windings=tuple(replace(w, tap=_legs(w.tap), lag_degrees=-w.lag_degrees) for w in t.windings)
        )
        for t in model.transformers
    )
    return replace(
        model,
        lines=tuple(lines),
        transformers=tuple(transformers),
        branches=tuple(map(_renamed, model.branches)),
        loads=tuple(replace(x, kw=_legs(x.kw, x.connection), kvar=_legs(x.kvar, x.connection)) for x in model.loads),
        shunts=tuple(replace(x, kvar=_legs(x.kvar, x.connection)) for x in model.shunts),
    )


def _renamed(item: Any) -> Any:
    return replace(item, phases="".join(sorted(item.phases.translate(_SWAP))))


def _legs(values: tuple[float, float, float], connection: str = "wye") -> tuple[float, float, float]:
    a, b, c = values
    return (c, b, a) if connection == "delta" else (a, c, b)
