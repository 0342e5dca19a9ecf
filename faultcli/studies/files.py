"""Where a simulated record goes, so that its recorder's `file` matches it, and how it is packed."""

import os
import re
import string
from collections.abc import Collection
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from faultcli.model.types import Recorder

ENDINGS = (".cfg", ".cff", ".zip", ".zic")


def path_for(recorder: Recorder, name: str, taken: Collection[Path]) -> Path:
    """From the output folder. It differs from those `taken`, whatever the case."""
    label = re.sub(r"[^\w.+-]+", "_", "_".join(filter(None, [recorder.station, recorder.device])) or recorder.bus)
    glob, used = recorder.file or "*", {str(path).casefold() for path in taken}
    stems = [name] if re.search(r"\*(?!\.\w+$)[^/\\*]+\*?$", glob) or "*" not in glob else []
    stems += [f"{name}_{label}"]
    paths = (_filled(glob, stems[k] if k < len(stems) else f"{stems[-1]}_{k + 2 - len(stems)}") for k in count())
    return next(path for path in paths if str(path).casefold() not in used)


def _filled(glob: str, stem: str) -> Path:
    """A path that the glob matches. `stem` stands for its last name's first `*`, or else names a folder."""
    parts = [part for part in glob.replace("\\", "/").split("/") if part.strip(".")] or ["*"]
    *folders, last = [re.sub(r"\[!?\]?[^]]*\]|[?:]", _one_character, part) for part in parts]
    folders = [re.sub(r"\*+", stem.replace("\\", ""), part) for part in folders if part != "**"]
    if "*" not in last:
        folders.insert(0, stem)
    head, star, tail = last.partition("*")
    if last.endswith(".*"):
        head, star, tail = (last[:-1] + "cfg").partition("*")
    last = head + stem * len(star) + tail.replace("*", "")
    return Path(*folders, last if last.lower().endswith(ENDINGS) else f"{last}.cfg")


def _one_character(found: re.Match[str]) -> str:
    choices = string.digits + string.ascii_lowercase + found[0][1:-1].replace(":", "")
    return next((char for char in choices if fnmatchcase(char.casefold(), found[0].casefold())), "_")


def files_of(path: Path) -> list[Path]:
    """All that a record takes up."""
    if path.suffix.lower() != ".cfg":
        return [path]
    return [path, path.with_suffix(".DAT" if path.suffix == ".CFG" else ".dat")]


def deliver(cfg: Path, path: Path, data_type: str) -> None:
    """Moves a .cfg and its .dat to `path`, joined or zipped if its ending asks for that."""
    dat, packed = cfg.with_suffix(".dat"), cfg.with_suffix(".packed")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".cfg":
        os.replace(dat, files_of(path)[1])
        packed = cfg
    elif path.suffix.lower() == ".cff":
        size = "" if data_type == "ASCII" else f": {dat.stat().st_size}"
        parts = {"CFG": cfg.read_bytes(), "INF": b"", "HDR": b"", f"DAT {data_type}{size}": dat.read_bytes()}
        packed.write_bytes(b"".join(f"--- file type: {kind} ---\r\n".encode() + data for kind, data in parts.items()))
    else:
        with ZipFile(packed, "w", ZIP_DEFLATED) as archive:
            for file in (cfg, dat):
                archive.write(file, path.stem + file.suffix)
    os.replace(packed, path)
