"""The channel lines of a COMTRADE configuration: tidied here, then parsed by `comtrade.Cfg`."""

import builtins
import importlib.util
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from faultcli.records.record import Analog
from faultcli.records.text import clean_text, quoted, to_number
from faultcli.records.units import SI_UNIT, primary_is_in_kilovolts, quantity_in_name, read_unit

_COMMA = "\ue000"  # stands for a comma inside a name; cleaned text never holds it
_NUMBERS = ("multiplier", "offset", "skew", "minimum", "maximum", "primary rating", "secondary rating")
_DEFAULTS = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class BadLine(Exception):
    """A channel line that cannot be read: its position among the channel lines, and why."""


@dataclass(frozen=True)
class Scaled:
    """An analog channel, and how its counts become its values."""

    analog: Analog
    gain: float
    offset: float
    low: float  # the declared range of counts
    high: float
    applied_ratio: float  # the part of the gain that turns secondary values into primary ones
    side_unknown: bool  # plain volts or amperes, with no word on whether they are primary


@dataclass(frozen=True)
class Channels:
    scaled: tuple[Scaled, ...]
    analog: tuple[Analog, ...]
    warnings: tuple[str, ...]


@cache
def _cfg_class() -> Any:
    """`comtrade.Cfg`, from a private copy of the module that does not spend half a second importing pandas."""

    def without_pandas(name: str, *args: Any, **kwargs: Any) -> Any:
        if name == "pandas":
            raise ModuleNotFoundError(name)
        return builtins.__import__(name, *args, **kwargs)

    spec = importlib.util.find_spec("comtrade")
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError("No module named 'comtrade'")
    module = importlib.util.module_from_spec(spec)
    vars(module)["__builtins__"] = {**vars(builtins), "__import__": without_pandas}
    spec.loader.exec_module(module)
    return module.Cfg


@lru_cache(maxsize=64)
def read_analog(lines: tuple[str, ...]) -> Channels:
    """Archives repeat their recorders' channel lines, so the result is cached."""
    rows = [split_fields(line) for line in lines]
    widths = [len(row) for row in rows]
    rated = any(width >= 13 and row[-1][:1] in "PSps" for width, row in zip(widths, rows, strict=True))
    tidy = [_tidy(k, row, 13 if rated or min(widths) >= 13 else 10) for k, row in enumerate(rows)]
    cfg = _cfg_class()(ignore_warnings=True)
    cfg.read("\n".join([",,1999", f"{len(tidy)},{len(tidy)}A,0D", *tidy, "", "0", "0,0", "", "", "ASCII", "1"]))
    notes: dict[str, list[str]] = {}
    scaled = tuple(_scale(channel, notes) for channel in cfg.analog_channels)
    warnings = tuple(f"{listed(names)}: {note}" for note, names in notes.items())
    return Channels(scaled, tuple(one.analog for one in scaled), warnings)


@lru_cache(maxsize=64)
def read_status(lines: tuple[str, ...]) -> tuple[str, ...]:
    rows = [split_fields(line) for line in lines]
    # Three fields in 1991 and five since; the surplus is commas in the name.
    after = 3 if 2 * sum(len(row) >= 5 for row in rows) > len(rows) else 1
    names = (",".join(row[1 : max(2, len(row) - after)]) for row in rows)
    return tuple(clean_text(name).strip(", ") or f"D{k + 1}" for k, name in enumerate(names))


def split_fields(line: str) -> list[str]:
    if '"' in line:
        import csv

        try:
            fields = next(csv.reader([line], skipinitialspace=True, strict=True))
            return [field.strip() for field in fields]
        except csv.Error:
            pass
    return [field.strip() for field in line.split(",")]


def listed(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _tidy(position: int, row: list[str], width: int) -> str:
    """One line in the thirteen fields of 1999, with every number present."""
    while len(row) > width and not row[-1] and not _fits(row, len(row) - width):
        row = row[:-1]
    if len(row) < 7:
        raise BadLine(position, f"an analog channel needs at least 7 fields, and this line has {len(row)}")
    surplus = max(len(row) - width, 0)
    shift = next((k for k in (surplus, *range(len(row) - 6)) if _fits(row, k)), 0)
    name = clean_text(",".join(row[1 : 2 + shift])) or f"A{position + 1}"
    texts = [text.replace(",", _COMMA) for text in (name, *map(clean_text, row[2 + shift : 5 + shift]))]
    tail = row[5 + shift :] + [""] * 8
    if not tail[0] and read_unit(texts[3]).quantity:
        raise BadLine(position, f"the multiplier of {quoted(name)} is blank")
    numbers = []
    for k, (text, default) in enumerate(zip(tail, _DEFAULTS, strict=False)):
        value = to_number(text) if text else default
        if value is None and (k < 2 or (k > 4 and tail[7][:1] in ("S", "s") and any(map(str.isdigit, text)))):
            raise BadLine(position, f"the {_NUMBERS[k]} of {quoted(name)} is {quoted(text)}, not a number")
        numbers.append(repr(default if value is None else value))
    if len(row) > 13 + shift and to_number(tail[7]) is not None and row[-1][:1] in "PSps":
        raise BadLine(position, f"{quoted(name)} has too many numbers (are its decimals written with commas?)")
    return ",".join([str(position + 1), *texts, *numbers, clean_text(tail[7])[:1].upper().strip(",")])


def _fits(row: list[str], shift: int) -> bool:
    """Whether the unit and the multiplier lie `shift` fields later than usual."""
    unit, gain = row[4 + shift], row[5 + shift]
    if to_number(unit) is not None or to_number(gain) is None:
        return False
    # A blank skew or limit before a number looks the same as a blank unit before the multiplier.
    return bool(unit) or not any(read_unit(field).quantity for field in row[4 : 4 + shift])


def _scale(channel: Any, notes: dict[str, list[str]]) -> Scaled:
    name, phase, circuit, unit_text = (
        text.replace(_COMMA, ",") for text in (channel.name, channel.ph, channel.ccbm, channel.uu)
    )

    def note(text: str) -> None:
        notes.setdefault(text, []).append(name)

    unit = read_unit(unit_text)
    quantity = unit.quantity
    if unit_text.lower() in ("", "none", "-", "_", "?") and (quantity := quantity_in_name(name)):
        note(f"no unit is given; taken to be {SI_UNIT[quantity]}")
    ratio = channel.primary / channel.secondary if channel.primary > 0 and channel.secondary > 0 else None
    secondary = channel.pors == "S"
    if ratio and unit.primary != unit.secondary:
        ratio *= 1000 if ratio < 50 else 1
    elif ratio and quantity == "voltage" and primary_is_in_kilovolts(channel.primary, channel.secondary):
        ratio *= 1000
        if secondary:
            note(f"the VT ratio {channel.primary:g}/{channel.secondary:g} is taken as kV over V")
    applied = ratio if quantity and secondary and ratio else 1.0
    factor = applied * (unit.secondary if secondary else unit.primary)
    analog = Analog(
        name=name,
        unit=SI_UNIT[quantity] if quantity else unit_text,
        quantity=quantity,
        phase=phase,
        circuit=circuit,
        skew_s=channel.skew * 1e-6,
        step=abs(channel.a * factor),
        ratio=ratio,
        primary=not (quantity and secondary and applied == 1),
    )
    side_unknown = bool(quantity) and channel.pors not in ("P", "S") and unit.primary <= 1
    return Scaled(analog, channel.a * factor, channel.b * factor, channel.cmin, channel.cmax, applied, side_unknown)
