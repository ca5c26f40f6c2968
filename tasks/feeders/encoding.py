"""The encoding of a feeder's tables, which a file beside them may name."""

from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.files import read_bytes
from feedermarket.tasks.reading.text import codec, decode, is_guessed, read_text

ENCODING_FILE = "encoding.txt"
_MOST_BYTES = 1000
_ADVICE = f"Name its encoding, such as gbk, cp949 or cp1251, in a file {ENCODING_FILE} beside the tables"


def table_text(path: Path) -> str:
    """Tables are saved one at a time, so those in UTF-8 stay so whatever the folder says."""
    data = read_bytes(path)
    if not is_guessed(data):
        return decode(data, str(path))
    if encoding := _named_encoding(path):
        return decode(data, str(path), encoding)
    try:
        return decode(data, str(path))
    except FeedermarketError as error:
        raise FeedermarketError(f"{error} {_ADVICE}") from error


def encoding_notes(path: Path) -> list[str]:
    guessed = is_guessed(read_bytes(path)) and not _named_encoding(path)
    return [f"{path.name} is not UTF-8, so its names may be garbled. {_ADVICE}"] if guessed else []


def _named_encoding(path: Path) -> str | None:
    """A profile may lie in a folder within the feeder's."""
    for folder in path.resolve().parents[:3]:
        if (file := folder / ENCODING_FILE).is_file():
            try:
                return codec(read_text(file, _MOST_BYTES))
            except FeedermarketError as error:
                raise FeedermarketError(f"{ENCODING_FILE}: {error}") from error
        if (folder / "buses.csv").exists():
            break
    return None
