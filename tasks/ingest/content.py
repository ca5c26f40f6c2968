"""From a file's bytes to validated values. The content decides the layout, never the name."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePath
from typing import NoReturn

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest import validation
from feedermarket.tasks.ingest.folders import is_clutter, is_document
from feedermarket.tasks.ingest.job import Found, Job, NoDataError
from feedermarket.tasks.ingest.layouts import (
    gridstatus,
    isone_express,
    isone_json,
    isone_smd,
    japan_area,
    jepx_spot,
    plain,
    tepco_juyo,
)
from feedermarket.tasks.ingest.options import Defaults, ReadOptions
from feedermarket.tasks.ingest.outcome import FileOutcome
from feedermarket.tasks.reading.delimited import parse_grid
from feedermarket.tasks.reading.files import MAX_UNZIPPED_BYTES, check_size, gunzip, open_zip, unpacking
from feedermarket.tasks.reading.table import Grid, column_key, quoted
from feedermarket.tasks.reading.text import decode
from feedermarket.tasks.reading.workbook import parquet_grid, workbook_grids
from feedermarket.tasks.regions import REGIONS, region_key

_PUBLISHERS = (isone_express.read, jepx_spot.read, tepco_juyo.read, japan_area.read, gridstatus.read)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_DEEPEST_ZIP = 3
_FOR_ANY_LAYOUT = {"region", "product", "sheet", "date_order", "decimal"}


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
) -> list[Part]:
    """Read without storing. Bad input is a refused part. `assumed` receives the defaults that were used."""
    job = Job(source, options or ReadOptions(), defaults or {}, {} if assumed is None else assumed)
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
            inner = Job(f"{job.source}/{member.filename}", job.options, job.defaults, job.assumed)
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
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        found = _read_workbook(workbook_grids(data, job.source), job)
    elif data.startswith(b"PAR1"):
        grid = parquet_grid(data, job.source)
        found = _read_grid(grid, job) or _refuse_unknown(grid, job)
    else:
        found = _read_text(decode(data, job.source), job)
    values = validation.validated(found, job)
    _note_surprises(found, values, job)
    outcome = FileOutcome(
        source=job.source,
        state="read",
        message=found.layout,
        holdings=validation.holdings(values, job),
        notes=tuple(dict.fromkeys(job.notes)),
    )
    return Part(outcome, values.with_columns(is_plain=pl.lit(found.layout == plain.LAYOUT)), found.issued)


def _read_text(text: str, job: Job) -> Found:
    opening = text[:2000].lstrip()
    if not text.strip():
        raise FeedermarketError(f"{job.source}: is empty. If it was downloaded, fetch it again.")
    if "no data exists for this period" in opening.lower():
        raise NoDataError(f'{job.source}: holds only ISO-NE\'s answer "No data exists for this period."')
    if opening.startswith("<") and re.search(
        r"(?i)<(!doctype html|html|head|body|title|h1|div|p)\b", opening
    ):
        title = re.search(r"(?is)<(?:title|h1)[^>]*>(.*?)<", opening)
        titled = f" titled {quoted(title[1].strip())}" if title else ""
        raise FeedermarketError(
            f"{job.source}: is an HTML page{titled}, not data. The site probably sent an error or a login "
            "page. Fetch it again."
        )
    if opening.startswith("<?xml") or "webserv.iso-ne.com" in opening.lower().partition(">")[0]:
        raise FeedermarketError(
            f"{job.source}: is XML. Ask ISO-NE's Web Services for JSON, with a .json suffix."
        )
    if re.match(r"\{|\[\s*[\[\]{]", opening):
        return isone_json.read(text, job)
    grid = parse_grid(text, job.source)
    return _read_grid(grid, job) or _refuse_unknown(grid, job)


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
        _refuse_unknown(max(chosen.values(), key=lambda grid: grid.frame.height), job)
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


def _refuse_unknown(grid: Grid, job: Job) -> NoReturn:
    rows = [[cell for cell in cells if cell] for cells in grid.head(10)]
    header = max(rows, key=len, default=[])
    keys = [column_key(cell) for cell in header]
    has = f"Its columns seem to be {', '.join(map(quoted, header[:12]))}." if header else "It has no cells."
    if missing := [name for name in plain.named_columns(job.options) if name not in keys]:
        raise FeedermarketError(f"{grid.source}: has no column {', '.join(missing)}. {has}")
    raise FeedermarketError(
        f"{grid.source}: is the wrong report, or no price or load file that Feedermarket knows. {has} "
        "A plain series has interval_start with price_per_mwh or load_mw; for other names, use "
        "`feedermarket ingest FILE --time-column NAME` with --price-column or --load-column."
    )


def _note_surprises(found: Found, values: pl.DataFrame, job: Job) -> None:
    regions = values["region"].unique().sort().to_list()
    if (asked := job.options.region) and region_key(asked) not in map(region_key, regions):
        job.notes.append(f"--region {asked} is not used: the file or its name says {', '.join(regions)}.")
    for name in regions:
        if name not in REGIONS and region_key(name).startswith(("isone", "jepx")):
            job.notes.append(f"{name} is not a region that Feedermarket knows, so it counts as your own.")
    products = values["product"].drop_nulls()
    if job.options.product and len(products) and job.options.product not in products:
        job.notes.append(f"--product {job.options.product} is not used: the file says {products[0]}.")
    unused = [name for name in job.options.model_dump(exclude_defaults=True) if name not in _FOR_ANY_LAYOUT]
    if unused and found.layout != plain.LAYOUT:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        job.notes.append(f"Not used, as the publisher's layout settles them: {flags}.")
