"""Telling whether a record, or the way in which it is analysed, is the same as before."""

import hashlib
import json
import os
import stat
import zlib
from typing import NamedTuple

from faultcli.records import record_files

UNREADABLE = "?"
_HEAD_BYTES, _BLOCK_BYTES = 1 << 15, 1 << 18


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


def _fingerprint(file: str) -> tuple[str, int, int] | None:
    """SHA-256 of the head, where every format has its clock time; for the bulk a CRC, which is four times faster."""
    try:
        if not stat.S_ISREG(os.stat(file).st_mode):  # opening a pipe would wait for ever
            return None
        with open(file, "rb", buffering=_HEAD_BYTES) as stream:
            head, check = stream.read(_HEAD_BYTES), 0
            while block := stream.read(_BLOCK_BYTES):
                check = zlib.crc32(block, check)
            return hashlib.sha256(head).hexdigest(), check, stream.tell()
    except OSError:
        return None
