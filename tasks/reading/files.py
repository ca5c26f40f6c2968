"""Files and archives as bytes, within stated size limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError

MAX_FILE_BYTES = 250 * 10**6
MAX_UNZIPPED_BYTES = 2000 * 10**6
MAX_ZIP_MEMBERS = 10_000


def check_size(size_bytes: int, source: str, limit_bytes: int = MAX_FILE_BYTES) -> None:
    if size_bytes > limit_bytes:
        size, limit = (f"{each / 1e6:,.0f} MB" for each in (size_bytes, limit_bytes))
        if size == limit:
            size, limit = (f"{each:,} bytes" for each in (size_bytes, limit_bytes))
        raise FeedermarketError(
            f"{source}: holds {size}, and the limit is {limit}. Split it, or leave out what is not needed."
        )


def read_bytes(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        check_size(path.stat().st_size, str(path), limit_bytes)
        if not path.is_file():
            raise FeedermarketError(f"{path}: is not an ordinary file.")
        return path.read_bytes()
    except OSError as error:
        raise FeedermarketError(f"{path}: cannot be read ({error.strerror}).") from error


@contextmanager
def unpacking(source: str) -> Iterator[None]:
    """Turn the many ways in which decompression fails into one refusal."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError) as error:
        raise FeedermarketError(
            f"{source}: cannot be unpacked ({error}). It may be a cut-off download, damaged or encrypted."
        ) from error


def open_zip(data: bytes, source: str) -> zipfile.ZipFile:
    """Open an archive after checking the sizes that it declares, which zipfile holds it to."""
    with unpacking(source):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if len(members) > MAX_ZIP_MEMBERS:
        raise FeedermarketError(
            f"{source}: holds {len(members):,} files, and the limit is {MAX_ZIP_MEMBERS:,}."
        )
    check_size(sum(member.file_size for member in members), f"{source} (unzipped)", MAX_UNZIPPED_BYTES)
    return archive


def gunzip(data: bytes, source: str) -> bytes:
    with unpacking(source), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        content = stream.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise FeedermarketError(f"{source}: unzips to more than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB.")
    return content
