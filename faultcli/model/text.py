"""Files as text, whatever encoding they were saved in."""

import codecs
import json
import re
from pathlib import Path

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class TextError(ValueError):
    """A file that cannot be read as text. The message gives the cause, without the file's name."""


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise TextError(f"cannot be read: {error.strerror or error}") from None
    except ValueError:
        raise TextError("is not a possible file name") from None
    if len(data) > limit:
        raise TextError(f"is larger than the limit of {limit // 2**20} MB; is it the right file?")
    return data


def decode(data: bytes) -> tuple[str, str | None]:
    """The text with plain newlines, and a warning when its code page had to be guessed."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TextError("is a workbook or an archive; save it as plain text (a table as CSV)")
    encoding, warning = _marked_encoding(data), None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise TextError(f"is not valid {encoding} at byte {error.start}; save it again as UTF-8") from None
        mended = data.decode(errors="replace")
        if len(mended) - len(mended.encode("ascii", "ignore")) > 3 * mended.count("\ufffd"):
            row = data.count(b"\n", 0, error.start) + 1
            raise TextError(f"is UTF-8 but for a stray byte on line {row}; retype that line") from None
        encoding = _code_page(data)
        text = data.decode(encoding)
        warning = f"is not UTF-8 and was read as {encoding}; if names look wrong, save it as UTF-8"
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise TextError("is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n"), warning


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Western accents stand alone among ASCII letters. Cyrillic and Chinese come in runs."""
    runs = re.findall(rb"[\x80-\xff]+", data[: 2**20])
    candidates = ["cp1252"]
    if 2 * sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)):
        cyrillic = all(re.fullmatch(rb"[\xc0-\xff\xa8\xb8\xb9\xab\xbb\xa0\x96\x97]+", run) for run in runs)
        candidates = ["cp1251"] if cyrillic else ["gbk", "cp1251"]
    for encoding in candidates:
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def quoted(value: object) -> str:
    """A user's text as a message may show it: short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def yaml_text(text: str) -> str:
    """A name as YAML that any reader takes for that text."""
    keyword = text.lower() in ("null", "true", "false", "yes", "no", "on", "off", "y", "n")
    plain = re.fullmatch(r"[^\W\d]([\w .-]*\w)?", text) and not keyword
    return text if plain else json.dumps(printable(text), ensure_ascii=False)
