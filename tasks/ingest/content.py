"""From a file's bytes to validated values. The content decides the layout, never the name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import PurePath

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest import doubts, validation
from feedermarket.tasks.ingest.folders import is_clutter, is_document
from feedermarket.tasks.ingest.job import PLAIN, Found, Job, NoDataError, cut_off
from feedermarket.tasks.ingest.layouts import (
    gridstatus,
    isone_express,
    isone_json,
    isone_smd,
    japan_area,
    jepx_spot,
    tepco_juyo,
)
from feedermarket.tasks.ingest.options import Defaults, ReadOptions
from feedermarket.tasks.ingest.outcome import FileOutcome, Holding
from feedermarket.tasks.ingest.plain import series as plain
from feedermarket.tasks.ingest.plain.columns import figure_columns, named_columns
from feedermarket.tasks.ingest.unknown import refuse_unknown
from feedermarket.tasks.reading.delimited import parse_grid
from feedermarket.tasks.reading.files import MAX_UNZIPPED_BYTES, check_size, gunzip, open_zip, unpacking
from feedermarket.tasks.reading.headings.units import SHARED_SIGNS
from feedermarket.tasks.reading.html import html_grid
from feedermarket.tasks.reading.table import Grid, column_key, quoted
from feedermarket.tasks.reading.text import decode, is_guessed
from feedermarket.tasks.reading.workbook import parquet_grid, workbook_grids

_PUBLISHERS = (isone_express.read, jepx_spot.read, tepco_juyo.read, japan_area.read, gridstatus.read)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_DEEPEST_ZIP = 3
_HEAD_CHARACTERS = 30_000
# These show a cut in their own ways.
_CLOSED_LAYOUTS = ("ISO Express", "ISO-NE Web", "JEPX", "TEPCO daily")


@dataclass(frozen=True)
class Part:
    """A file, or one member of a zip."""

    outcome: FileOutcome
    values: pl.DataFrame | None = None
    issued: datetime | None = None
    no_data: bool = False
    """The refusal is a publisher's answer that it has nothing for the period."""

    @property
    def refusal(self) -> str | None:
        return self.outcome.message if self.outcome.state == "refused" else None


def read_content(
    data: bytes,
    source: str,
    options: ReadOptions | None = None,
    defaults: Defaults | None = None,
    assumed: Defaults | None = None,
    earlier: Sequence[Holding] = (),
) -> list[Part]:
    """Read without storing. Bad input is a refused part. `assumed` receives the defaults that were used."""
    job = Job(
        source, options or ReadOptions(), defaults or {}, {} if assumed is None else assumed, earlier=earlier
    )
    return list(_Unpacker().parts(data, job, depth=0))


class _Unpacker:
    """Opens zips inside zips, counting their sizes together."""

    def __init__(self) -> None:
        self.unzipped_bytes = 0

    def parts(self, data: bytes, job: Job, depth: int) -> Iterator[Part]:
        try:
            if data.startswith(b"\x1f\x8b"):
                data = self._counted(gunzip(data, job.source), job)
            if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not _is_workbook(data, job):
                yield from self._members(data, job, depth)
            else:
                yield _read(data, job)
        except FeedermarketError as error:
            yield _refused(job, error, in_zip=depth > 0)

    def _members(self, data: bytes, job: Job, depth: int) -> Iterator[Part]:
        if depth >= _DEEPEST_ZIP:
            raise FeedermarketError(
                f"{job.source}: zips are opened only {_DEEPEST_ZIP} deep. Unpack it first."
            )
        archive = open_zip(data, job.source)
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        members = [member for member in members if not any(map(is_clutter, PurePath(member.filename).parts))]
        if not members:
            raise FeedermarketError(f"{job.source}: is a zip with no files in it.")
        for member in sorted(members, key=lambda member: member.filename):
            inner = replace(job, source=f"{job.source}/{member.filename}", notes=[], unread={})
            try:
                check_size(member.file_size, inner.source)
                check_size(
                    self.unzipped_bytes + member.file_size,
                    f"{inner.source} (with the rest of its zip)",
                    MAX_UNZIPPED_BYTES,
                )
                with unpacking(inner.source), archive.open(member) as stream:
                    content = self._counted(stream.read(member.file_size), inner)
            except FeedermarketError as error:
                yield _refused(inner, error, in_zip=True)
            else:
                yield from self.parts(content, inner, depth + 1)

    def _counted(self, content: bytes, job: Job) -> bytes:
        self.unzipped_bytes += len(content)
        check_size(self.unzipped_bytes, f"{job.source} (unzipped)", MAX_UNZIPPED_BYTES)
        return content


def _is_workbook(data: bytes, job: Job) -> bool:
    return bool(_WORKBOOK_MEMBERS & set(open_zip(data, job.source).namelist()))


def _refused(job: Job, error: FeedermarketError, *, in_zip: bool) -> Part:
    outcome = FileOutcome(source=job.source, state="refused", message=str(error))
    if in_zip and is_document(job.source):
        outcome = outcome.as_skipped()
    return Part(outcome, no_data=isinstance(error, NoDataError))


def _read(data: bytes, job: Job) -> Part:
    is_text = not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"))
    if is_text:
        found = _read_bytes_as_text(data, job)
    elif data.startswith(b"PAR1"):
        grid = parquet_grid(data, job.source, lambda counts: _check_values(counts, job))
        found = _read_grid(grid, job) or refuse_unknown(grid, job)
    else:
        found = _read_workbook(workbook_grids(data, job.source), job)
    values = validation.validated(found, job)
    holdings = validation.holdings(values, job)
    doubts.note_unused_options(values, found, job)
    doubts.warn_of_scale(values, found, job)
    if is_text and not found.layout.startswith(_CLOSED_LAYOUTS):
        doubts.note_short_day(holdings, job)
    outcome = FileOutcome(
        source=job.source,
        state="read",
        message=found.layout,
        holdings=holdings,
        notes=tuple(dict.fromkeys(job.notes)),
    )
    # A sign such as $ is checked against the study, but is no currency to store.
    code = pl.when(~pl.col("currency").is_in(list(SHARED_SIGNS))).then("currency")
    return Part(outcome, values.with_columns(code, is_plain=pl.lit(found.layout == PLAIN)), found.issued)


def _read_bytes_as_text(data: bytes, job: Job) -> Found:
    """Where the encoding had to be guessed, a garbled name may be the true cause of a refusal."""
    if job.options.encoding or not is_guessed(data):
        return _read_text(decode(data, job.source, job.options.encoding), job)
    hint = f"It is not UTF-8. If names look garbled, give its encoding, as in {job.command(encoding='gbk')}."
    try:
        found = _read_text(decode(data, job.source), job)
    except FeedermarketError as error:
        if isinstance(error, NoDataError) or (str(error).isascii() and "encoding" not in str(error)):
            raise
        raise FeedermarketError(f"{error} {hint}") from error
    if found.layout == PLAIN:
        job.notes.append(hint)
    return found


def _check_values(counts: dict[str, int], job: Job) -> None:
    """Refuse a plain series from the number of cells in its columns of figures."""
    columns = figure_columns(job.options).values()
    validation.check_count(sum(count for name, count in counts.items() if column_key(name) in columns), job)


def _read_text(text: str, job: Job) -> Found:
    opening = text[:2000].lstrip()
    if not text.strip():
        raise FeedermarketError(f"{job.source}: is empty. If it was downloaded, fetch it again.")
    if "no data exists for this period" in opening.lower():
        raise NoDataError(f'{job.source}: holds only ISO-NE\'s answer "No data exists for this period."')
    if opening.startswith("<") and named_columns(job.options) and re.search(r"(?i)<table\b", text):
        if not re.search(r"(?i)</table", text):
            raise cut_off(job.source, "its HTML table is not closed")
        grid = html_grid(text, job.source)
        return _read_grid(grid, job) or refuse_unknown(grid, job)
    if opening.startswith("<") and re.search(
        r"(?i)<(!doctype html|html|head|body|title|h1|div|p)\b", opening
    ):
        title = re.search(r"(?is)<(?:title|h1)[^>]*>(.*?)<", opening)
        titled = f" titled {quoted(title[1].strip())}" if title else ""
        raise FeedermarketError(
            f"{job.source}: is an HTML page{titled}, not data. The site probably sent an error or a login "
            "page. Fetch it again, or name its columns if it is a table."
        )
    if opening.startswith("<?xml") or "webserv.iso-ne.com" in opening.lower().partition(">")[0]:
        raise FeedermarketError(
            f"{job.source}: is XML. Ask ISO-NE's Web Services for JSON, with a .json suffix."
        )
    if re.match(r"\{|\[\s*[\[\]{]", opening):
        return isone_json.read(text, job)
    if (rows := text.count("\n") - 1) * 2 > validation.MAX_VALUES:
        head = parse_grid(text[: text.rfind("\n", 0, _HEAD_CHARACTERS) + 1], job.source)
        _check_values({name: rows for cells in head.head() for name in cells}, job)
    grid = parse_grid(text, job.source)
    return _read_grid(grid, job) or refuse_unknown(grid, job)


def _read_workbook(sheets: dict[str, Grid], job: Job) -> Found:
    wanted = job.options.sheet
    chosen = {name: grid for name, grid in sheets.items() if not wanted or name.lower() == wanted.lower()}
    if not chosen:
        raise FeedermarketError(
            f"{job.source}: has no sheet {wanted or ''!r}. It has {', '.join(map(repr, sheets))}."
        )
    read = {name: _read_grid(grid, job, name) for name, grid in chosen.items()}
    found = [sheet for sheet in read.values() if sheet]
    if not found:
        refuse_unknown(max(chosen.values(), key=lambda grid: grid.frame.height), job)
    layouts = sorted({sheet.layout for sheet in found})
    if len(layouts) > 1:
        raise FeedermarketError(
            f"{job.source}: mixes {' and '.join(layouts)}. Choose one sheet with --sheet."
        )
    if others := [name for name, sheet in read.items() if not sheet and chosen[name].frame.height]:
        job.notes.append(f"Sheets with no series in them: {', '.join(map(repr, others))}.")
    return Found(layouts[0], [series for sheet in found for series in sheet.records], found[0].issued)


def _read_grid(grid: Grid, job: Job, sheet: str | None = None) -> Found | None:
    if grid.frame.is_empty():
        return None
    found = plain.read(grid, job) or isone_smd.read(grid, job, sheet)
    return found or next(filter(None, (read(grid, job) for read in _PUBLISHERS)), None)
