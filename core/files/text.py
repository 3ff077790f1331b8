"""Read a text file as people really save it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evobridge import limits
from evobridge.errors import InputError
from evobridge.files.code_pages import decode_legacy

TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b": "gzip-compressed",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\xd0\xcf\x11\xe0": "an old Office file (save it as .xlsx or .csv)",
    b"{\\rtf": "rich text (save it as plain text)",
}
# Accented letters, or a Greek or Cyrillic word. The same bytes amid other high ones are a legacy code page's.
_PLAINLY_UTF8 = re.compile(
    rb"(?<![\x80-\xff])(?:(?:[\xc2-\xc5][\x80-\xbf])+|(?:[\xce-\xd1][\x80-\xbf]){3,})(?![\x80-\xff])"
)
_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}


def read_bytes(path: str | Path, limit: int = limits.FILE_BYTES) -> bytes:
    """A file's content, or an InputError if it is missing, unreadable, empty or larger than `limit`."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        with path.open("rb") as file:
            raw = b"" if (oversized := path.stat().st_size > limit) else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if oversized or len(raw) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB")
    if not raw:
        raise InputError(f"{path} is empty")
    return raw


def read_unpacked(path: str | Path) -> bytes:
    """`read_bytes`, for a file that may be compressed with gzip, bzip2 or xz."""
    raw = read_bytes(path)
    for mark, opener in _COMPRESSED.items():
        if raw.startswith(mark):
            try:
                with opener(io.BytesIO(raw)) as file:
                    content: bytes = file.read(limits.FILE_BYTES + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"{path} cannot be unpacked: {error}") from None
            if len(content) > limits.FILE_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {limits.FILE_BYTES / 1e6:g} MB")
            return content
    return raw


def read_text(path: str | Path, limit: int = limits.FILE_BYTES) -> str:
    """A file's text in any common encoding, never blank, with "\\n" for every line end and accents composed."""
    return decode(read_bytes(path, limit), str(path))


def decode(raw: bytes, source: str) -> str:
    """`read_text`, for content that has been read already."""
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{source} is {kind}, not plain text")
    text = _characters(raw, source).rstrip("\x1a\0")  # the end-of-file marks of old tools
    if found := re.search(r"[\0-\x08\x0e-\x19]", text[:100_000]):
        line = len(text[: found.end()].splitlines())
        raise InputError(f"{source} is not a text file: line {line} has the control character U+{ord(found[0]):04X}")
    text = text.replace("\ufeff", "").replace("\u200b", "")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    if not text.strip():
        raise InputError(f"{source} is empty")
    return unicodedata.normalize("NFC", text)


def _characters(raw: bytes, source: str) -> str:
    marked = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    even_zeros, odd_zeros = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if not marked and abs(even_zeros - odd_zeros) > min(len(raw), 4000) / 4:
        marked = "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if b"\0" in raw[:100_000] and not marked:
            raise InputError(f"{source} is not a text file") from None
        if marked or sum(map(len, _PLAINLY_UTF8.findall(raw))) > 4:
            raise InputError(
                f"{source}, line {line}: damaged text, or two encodings mixed; save it again as UTF-8"
            ) from None
    return decode_legacy(raw, source)


def fold(name: str) -> str:
    """A name without case, accents, spacing or punctuation, for matching. `+` and `#` stay: C, C++ and C# differ."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(each for each in letters if each.isalnum() or each in "+#")
