"""The region, product and currency of each row of a plain series."""

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.layouts.isone import location_regions
from feedermarket.tasks.ingest.plain.sheet import Sheet, agreed, places
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.headings.units import could_be, currencies
from feedermarket.tasks.reading.table import Table, column_key
from feedermarket.tasks.regions import REGIONS, region_key


def region_column(sheet: Sheet, job: Job) -> str | None:
    column = column_key(job.options.region_column or "region")
    return column if column in sheet.table.columns and sheet.table.frame[column].count() else None


def regions(sheet: Sheet, job: Job) -> pl.Series:
    table, column = sheet.table, region_column(sheet, job)
    if column is None:
        region = job.given_region("this series", loads_only="price" not in sheet.figures)
        return pl.repeat(region, table.frame.height, dtype=pl.String, eager=True)
    names = table.frame[column].str.normalize("NFC")
    table.reject(names.is_null(), column, "")
    if job.options.region_column:
        zones = location_regions(names)
        if zones.has_nulls():
            # Beside other names, MAINE or 32 may be anyone's.
            certain = r"(?i)^\.[hz]\." + (r"|^400\d$" if "loc" in column else "")
            zones = zones.set(~names.str.contains(certain), None)
        if zones.count():
            job.notes.append(f"ISO-NE's locations in {column} are read as its regions.")
        names = zones.fill_null(names)
    spellings = {name: name for name in REGIONS}
    return names.replace(
        {name: spellings.setdefault(region_key(name), name) for name in names.unique(maintain_order=True)}
    )


def products(sheet: Sheet, regions: pl.Series, job: Job) -> pl.Series:
    """Unmarked prices are a known region's usual product. For the user's own region they have none."""
    table, given = sheet.table, job.options.product
    usual = {name: region.product for name, region in REGIONS.items()}
    found = regions.replace_strict(usual, default=None, return_dtype=pl.String)
    if "price" not in sheet.figures:
        return found
    headed = sheet.in_heading(meanings.products, sheet.figures["price"])
    columns = {name: sheet.in_cells(meanings.products, name) for name in sheet.with_role("product")}
    in_rows = [clue for texts in columns.values() for clues in texts.values() for clue in clues]
    whole = headed or ([] if in_rows else sheet.in_titles(meanings.products, sheet.figures["price"]))
    if given:
        found = found.clear(len(found)).fill_null(given)
    if given and agreed(in_rows):
        job.overrule(f"--product {given}", places([c for c in (*whole, *in_rows) if c.value != given]))
        return found
    if whole and agreed([*whole, *in_rows]):
        found = found.clear(len(found)).fill_null(whole[0].value)
    elif headed and agreed(in_rows):
        raise FeedermarketError(
            f"{job.source}: {places([*headed, *in_rows])} name different markets. Say which is right, with "
            f"{job.command(product='day-ahead')} or {job.command(product='real-time')}."
        )
    for name, texts in columns.items():
        marks = {text: clues[0].value for text, clues in texts.items()}
        marked = table.frame[name].replace_strict(marks, default=None, return_dtype=pl.String)
        if name == "product" or (marks and not given):
            unmarked = marked.is_null() & table.frame[name].is_not_null()
            fix = f"Say what all are, as with {job.command(product='day-ahead')}, or choose some with --where"
            table.reject(unmarked, name, f"is neither real-time nor day-ahead. {fix}")
        found = marked.fill_null(found)
    return found


def currency(sheet: Sheet, rows: Table, region: str, job: Job) -> str | None:
    """The region's, which the file must not contradict. An own region has the file's, or the study's."""
    known = REGIONS[region].currency if region in REGIONS else None

    def find(text: str, *, in_title: bool = False) -> set[str]:
        return currencies(text)

    clues = sheet.in_heading(find, sheet.figures["price"])
    for name in sheet.with_role("currency", "unit"):
        by_text = sheet.in_cells(_codes if name == "currency" else find, name)
        clues += [clue for text in rows.frame[name].unique().sort() for clue in by_text.get(text, [])]
    titles = sheet.in_titles(find, sheet.figures["price"])
    # A title that names several currencies may only quote a rate of exchange.
    clues = clues or (titles if agreed(titles) else [])
    if not clues:
        return known or job.default("currency")
    expected = known or max((clue.value for clue in clues), key=len)
    if other := [clue for clue in clues if clue.value != expected and not could_be(clue.value, expected)]:
        fix = "Convert them, or name a region of your own" if known else "Choose one currency with --where"
        raise FeedermarketError(
            f"{job.source}: {other[0].place} says {other[0].value}, which is not {expected}, the currency "
            f"of {region}'s prices. {fix}."
        )
    return expected


def _codes(text: str, *, in_title: bool = False) -> set[str]:
    """A column of currencies may hold any code, even one that is a word elsewhere."""
    return currencies(text) or {text.upper()}
