"""Other programs' cases → our YAML, with a list of what could not be carried over."""

import os
from collections.abc import Iterable
from pathlib import Path

from faultcli.model.importers.draft import Imported
from faultcli.model.importers.opendss import import_opendss
from faultcli.model.importers.psse import import_psse
from faultcli.model.types import ModelError

__all__ = ["Imported", "import_case", "import_opendss", "import_psse"]


def import_case(paths: Iterable[str | os.PathLike[str]], length_unit: str | None = None) -> Imported:
    """Import a `.raw` file with its `.seq`, which is sought beside it when not given, or one `.dss` file.

    `length_unit` is that of the lengths for which the case gives none.
    """
    files = sorted(map(Path, paths), key=lambda path: path.suffix.lower())
    kinds = [path.suffix.lower() for path in files]
    if kinds == [".dss"]:
        return import_opendss(files[0], length_unit)
    if kinds == [".raw", ".seq"]:
        return import_psse(files[0], files[1], length_unit)
    if kinds == [".raw"]:
        beside = (files[0].with_suffix(suffix) for suffix in (".seq", ".SEQ"))
        return import_psse(files[0], next(filter(os.path.isfile, beside), None), length_unit)
    raise ModelError(
        f"cannot import {', '.join(map(str, files)) or 'nothing'}: give one PSS/E .raw file with its .seq "
        "(PSS/E writes both from a .sav or .rawx), or one OpenDSS master .dss file"
    )
