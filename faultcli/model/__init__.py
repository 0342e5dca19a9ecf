"""YAML and imported cases → a validated, immutable `Model`; line constants."""

from typing import TYPE_CHECKING, Any

from faultcli.model.constants import line_type_from_geometry, line_type_from_sequence
from faultcli.model.fields import json_schema
from faultcli.model.load import find_model, load_model, parse_model, single_line_model
from faultcli.model.recorders import match_recorder
from faultcli.model.structures import coordinates, nearest_structure, structures_between
from faultcli.model.types import (
    METRES,
    Branch,
    Channels,
    Conductor,
    Connection,
    Coupling,
    Geometry,
    Line,
    LineType,
    Load,
    Machine,
    Model,
    ModelError,
    Recorder,
    Section,
    SeriesCapacitor,
    Shunt,
    Source,
    SourceKind,
    Structure,
    Three,
    Thresholds,
    Tolerances,
    Transformer,
    Winding,
    Wire,
)
from faultcli.model.values import parse_complex

if TYPE_CHECKING:
    from faultcli.model.importers import Imported, import_case, import_opendss, import_psse

__all__ = [
    "METRES",
    "Branch",
    "Channels",
    "Conductor",
    "Connection",
    "Coupling",
    "Geometry",
    "Imported",
    "Line",
    "LineType",
    "Load",
    "Machine",
    "Model",
    "ModelError",
    "Recorder",
    "Section",
    "SeriesCapacitor",
    "Shunt",
    "Source",
    "SourceKind",
    "Structure",
    "Three",
    "Thresholds",
    "Tolerances",
    "Transformer",
    "Winding",
    "Wire",
    "coordinates",
    "find_model",
    "import_case",
    "import_opendss",
    "import_psse",
    "json_schema",
    "line_type_from_geometry",
    "line_type_from_sequence",
    "load_model",
    "match_recorder",
    "nearest_structure",
    "parse_complex",
    "parse_model",
    "single_line_model",
    "structures_between",
]


def __getattr__(name: str) -> Any:
    """The importers are loaded on first use, as locating a fault never needs them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from faultcli.model import importers

    return getattr(importers, name)
