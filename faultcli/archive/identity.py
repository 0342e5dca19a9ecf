"""Telling whether a record, or the way in which it is analysed, is the same as before."""

import hashlib
import json
import os
import stat
from typing import NamedTuple

import numpy as np

from faultcli.records import record_files

UNREADABLE = "?"
_HEAD_BYTES, _BLOCK_BYTES, _ROW_WORDS = 1 << 13, 1 << 18, 256


class Stamp(NamedTuple):
    """What the file system says of a record's files. While `text` stays the same, they are not opened."""

    text: str
    modified: float


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def stamp_of(path: str) -> Stamp:
    parts, modified = [], 0.0
    for file in record_files(path):
        try:
            info = os.stat(file)
        except OSError as error:
            parts.append(f"{UNREADABLE}{error.errno}")
            continue
        # The change time shows a new permission, and a file that was replaced by one of the same size and date.
        parts.append(f"{info.st_size}:{info.st_mtime_ns}:{info.st_ctime_ns}")
        modified = max(modified, info.st_mtime)
    return Stamp(" ".join(parts), modified)


def content_of(path: str) -> str:
    """Equal for copies, whatever their names and dates. It begins with UNREADABLE when a file cannot be read."""
    files = [_fingerprint(file) for file in record_files(path)]
    return UNREADABLE * (None in files) + digest(files)


def _fingerprint(file: str) -> tuple[str, int] | None:
    """SHA-256 of the head, where every format has its clock time, and of each further block's sums.

    The sums, by row and by column of 64-bit words, show an accidental change at a fraction of the cost.
    """
    try:
        if not stat.S_ISREG(os.stat(file).st_mode):  # opening a pipe would wait for ever
            return None
        with open(file, "rb", buffering=_HEAD_BYTES) as stream:
            check = hashlib.sha256(stream.read(_HEAD_BYTES))
            while block := stream.read(_BLOCK_BYTES):
                words = np.frombuffer(block + bytes(-len(block) % (8 * _ROW_WORDS)), "<u8").reshape(-1, _ROW_WORDS)
                check.update(np.concatenate([words.sum(0), words.sum(1)]).astype("<u8").tobytes())
            return check.hexdigest(), stream.tell()
    except OSError:
        return None
