"""The text of a model's files, whose comments are often in another encoding than their names, or in none."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.outcome import Notes
from feedermarket.tasks.reading.files import read_bytes
from feedermarket.tasks.reading.text import decode

_GUESSES = ("cp932", "cp1252")
_ADVICE = "Name its encoding, such as --encoding gbk, cp949 or cp1251"


class ModelText:
    """Reads every file of one model in one code page, so that a name is the same in all of them."""

    def __init__(self, notes: Notes, encoding: str | None, comments: bytes | None = None) -> None:
        self._notes, self._encoding, self._comments = notes, encoding, comments
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise FeedermarketError(
                f"--encoding {encoding!r} is not known. Try gbk, cp949 or cp1251"
            ) from None

    def read(self, path: Path) -> str:
        data = read_bytes(path)
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or data.count(0) > len(data) / 8:
            return decode(data, str(path))
        if self._comments:
            data = re.sub(self._comments, lambda found: re.sub(rb"[\0\x80-\xff]", b" ", found[0]), data)
        # Editors pad lines and files with NUL bytes. One inside a word is damage.
        data = re.sub(rb"\0+(?=[ \t]*(?:[\r\n]|\Z))", b"", data) if 0 in data else data
        try:
            data.decode("utf-8")
        except UnicodeDecodeError:
            data = self._from_code_page(data, path).encode()
        return decode(data, str(path))

    def _from_code_page(self, data: bytes, path: Path) -> str:
        self._encoding = self._encoding or self._guess(data, path)
        try:
            return data.decode(self._encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].count(b"\n") + 1
            raise FeedermarketError(f"{path}, line {line}: is not {self._encoding} text. {_ADVICE}") from None

    def _guess(self, data: bytes, path: Path) -> str:
        with suppress(FeedermarketError):
            letters = {letter for letter in decode(data, str(path)) if not letter.isascii()}
            for encoding in _GUESSES:
                if letters <= set(data.decode(encoding, errors="replace")):
                    self._notes.note(
                        f"Read names as {encoding}. If they are garbled, give --encoding", path.name
                    )
                    return encoding
        raise FeedermarketError(f"{path}: is damaged, or not UTF-8, CP932 or Windows-1252 text. {_ADVICE}")
