"""Bytes to text: UTF-8, UTF-16, UTF-32, CP932, Windows-1252 or a named encoding, with any line end."""

import codecs
import re
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.files import MAX_FILE_BYTES, read_bytes

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 4096
# Bytes that can only be read as Japanese: a common kanji or kana that is not an apostrophe or a dash
# inside a Western word, or a run of half-width katakana.
_JAPANESE = re.compile(
    rb"[\x81-\x83\x88-\x90\x95\x98][\x40-\xfc]|[\x91-\x94\x96\x97][\x80-\xfc]"
    rb"|(?<![A-Za-z0-9])[\x92\x94\x96\x97][\x40-\x7e]|[\xa6-\xdf]{3}"
)


def codec(name: str) -> str:
    """Python's name for a text encoding such as GBK, CP949 or Windows-1251."""
    try:
        b"ab\0\0".decode(name.strip(), errors="ignore")
        return codecs.lookup(name.strip()).name
    except (LookupError, ValueError) as error:
        raise FeedermarketError(f"{name[:40]!r} is not an encoding such as gbk, cp949 or cp1251.") from error


def read_text(path: Path, limit_bytes: int = MAX_FILE_BYTES, encoding: str | None = None) -> str:
    return decode(read_bytes(path, limit_bytes), str(path), encoding)


def is_guessed(data: bytes) -> bool:
    """Whether nothing in the bytes tells their encoding for certain."""
    if data.isascii() or _marked_encoding(data):
        return False
    return data.decode("utf-8", errors="replace").encode() != data


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """The text with LF line ends and no byte-order mark. Such a mark overrides `encoding`."""
    known = _marked_encoding(data) or (encoding and codec(encoding))
    try:
        text = data.decode(known) if known else _decode_unmarked(data)
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise FeedermarketError(
            f"{source}, line {line}: is not {known or 'UTF-8, UTF-16, CP932 or Windows-1252'} text. "
            "The file is in another encoding, cut off, damaged or not text."
        ) from error
    if "\0" in text:
        raise FeedermarketError(f"{source}: holds binary data, not text. It is damaged or of another kind.")
    # Marks also turn up inside files that were joined end to end, and DOS tools close with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        beyond_ascii = re.sub(r"[\0-\x7f]+", "", data.decode("utf-8", errors="replace"))
        if beyond_ascii.count("\ufffd") * 2 < len(beyond_ascii):
            raise  # It is UTF-8 with a few bad bytes, which another encoding would garble quietly.
        # Accented Western text is often valid CP932 too, where it reads as rare kanji.
        likely, other = ("cp932", "cp1252") if _JAPANESE.search(data) else ("cp1252", "cp932")
    try:
        return data.decode(likely)
    except UnicodeDecodeError:
        return data.decode(other)
