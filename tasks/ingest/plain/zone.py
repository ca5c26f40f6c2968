"""The time zone of a plain series' times: the user's, the file's, the region's or the study's."""

from zoneinfo import ZoneInfo

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.plain.sheet import Clue, Sheet, places
from feedermarket.tasks.ingest.plain.stamps import CLOCK, NUMBER, OFFSET
from feedermarket.tasks.reading.clock import passes
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.headings.words import words
from feedermarket.tasks.reading.table import Table
from feedermarket.tasks.reading.zones import SHARED_ABBREVIATION, offset_minutes
from feedermarket.tasks.regions import REGIONS


def for_abbreviations(sheet: Sheet, region: str, job: Job) -> str | None:
    """The zone that settles an abbreviation such as CST, if the file has one."""
    columns = [sheet.time, *sheet.with_role("zone")]
    cells = pl.concat(sheet.table.frame[name].rename("") for name in columns)
    if not cells.str.contains(SHARED_ABBREVIATION).any():
        return None
    # Daylight time shows whose standard time is meant.
    partners = {"CDT": "America/Chicago", "PDT": "America/Los_Angeles", "GMT": "Europe/London"}
    shown = next((zone for name, zone in partners.items() if cells.str.contains(name).any()), None)
    return shown or job.options.timezone or _usual(sheet, region, job)


def with_offsets(sheet: Sheet, timezone: str | None, job: Job) -> Table:
    """The table with the offsets of a column such as `Time Zone`, unless --timezone contradicts them."""
    table = sheet.table
    for name in sheet.with_role("zone"):
        cells = table.frame[name].str.replace(r"^(\d)", "+${1}")
        minutes = {text: offset_minutes(text, timezone) for text in cells.drop_nulls().unique()}
        # CET on every row may stand for the local clock, so it is read as it would be in a heading.
        one_name = len(minutes) == 1 and cells.str.contains(r"(?i)^([cew]et|mez)$").all()
        if None in minutes.values() or one_name or not minutes:
            continue
        sheet.used.add(name)
        offsets = cells.replace_strict(minutes, default=None, return_dtype=pl.Int64)
        if (given := job.options.timezone) and not _could_be_in(table, offsets, given):
            job.overrule(f"--timezone {given}", f"the column {name}")
        else:
            table = table.with_columns(pl.col(OFFSET).fill_null(offsets))
    return table


def _could_be_in(table: Table, offsets: pl.Series, zone: str) -> bool:
    """An hour's label may be its end, so the offset may be that of the hour before or after."""
    hours = pl.col(NUMBER).clip(0, 24) if NUMBER in table.columns else pl.lit(0)
    instant = pl.col(CLOCK).dt.replace_time_zone("UTC") + pl.duration(hours=hours, minutes=-pl.lit(offsets))
    near = [(instant + pl.duration(hours=shift)).dt.convert_time_zone(zone).dt for shift in (-2, 0, 1)]
    fits = [(at.base_utc_offset() + at.dst_offset()).dt.total_minutes() == offsets for at in near]
    return bool(table.frame.select(pl.any_horizontal(fits).all()).item())


def timezone(sheet: Sheet, rows: Table, region: str, job: Job) -> str:
    """The zone of the rows that have no offset."""
    bare, given = rows.frame[OFFSET].is_null(), job.options.timezone
    if not bare.any():
        return given or "UTC"
    clocks = rows.frame[CLOCK].filter(bare).unique()

    def alike(one: str, other: str) -> bool:
        return one == other or bool((passes(clocks, one)[0] == passes(clocks, other)[0]).all())

    clues = _clues(sheet)
    if given:
        own_name = (clocks[0].replace(tzinfo=ZoneInfo(given)).tzname() or "").lower()
        against = [
            c for c in clues if c.value and not alike(c.value[0], given) and own_name not in words(c.place)
        ]
        job.overrule(f"--timezone {given}", places(against))
        return given
    if clues:
        meant = list(dict.fromkeys(zone for clue in clues for zone in clue.value))
        if not meant or not all(alike(meant[0], zone) for zone in meant):
            fixes = " or ".join(job.command(timezone=zone) for zone in meant or ["ZONE"])
            fixed = " A zone named Etc/GMT keeps one offset all year." if "Etc/GMT" in fixes else ""
            raise FeedermarketError(
                f"{job.source}: the time zone is unclear from {places(clues)}. Use {fixes}.{fixed}"
            )
        job.notes.append(f"Times without an offset are read as {meant[0]}, by {places(clues)}.")
        job.zone = meant[0]
        return meant[0]
    job.zone = _usual(sheet, region, job)
    if job.zone is None:
        fix = f"Write one, as in 2019-05-14T00:00-04:00, or use {job.command(timezone='ZONE')}"
        rows.reject(bare, sheet.time, f"has no UTC offset, and the time zone of {region} is not known. {fix}")
    job.notes.append(f"Times without an offset are read as {job.zone}.")
    return job.zone or "UTC"


def _clues(sheet: Sheet) -> list[Clue[tuple[str, ...]]]:
    clues = [
        clue for name in (sheet.time, sheet.date) for clue in sheet.in_heading(meanings.zones, name or "")
    ]
    for name in sheet.with_role("zone"):
        found = sheet.in_cells(meanings.zones, name)
        unknown = (
            (sheet.table.frame[name].str.to_lowercase() != "local").any()
            and not found
            and name not in sheet.used
        )
        clues += [Clue((), f"the column {name}")] if unknown else [c for cs in found.values() for c in cs]
    return clues or sheet.in_titles(meanings.zones, sheet.time)


def _usual(sheet: Sheet, region: str, job: Job) -> str | None:
    if region in REGIONS:
        return REGIONS[region].timezone
    return (sheet.market and sheet.market.timezone) or job.default("timezone")
