"""`feedermarket ingest`."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from feedermarket.flows.cli.common import WorkspaceOption, console, error_console
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.text import codec
from feedermarket.tasks.reading.zones import zone_names
from feedermarket.tasks.regions import Product
from feedermarket.tasks.workspace import Workspace


def _option(metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False, **more)


def ingest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Files, folders or zips.", readable=False)
    ],
    region: Annotated[str | None, _option("NAME", "The region, where a file does not say.")] = None,
    product: Annotated[
        Product | None, _option(None, "The prices' market, where a file does not say.")
    ] = None,
    timezone: Annotated[str | None, _option("ZONE", "The zone of times that have no UTC offset.")] = None,
    time_column: Annotated[str | None, _option("NAME", "The column in place of interval_start.")] = None,
    date_column: Annotated[str | None, _option("NAME", "The dates, if the time column has none.")] = None,
    price_column: Annotated[str | None, _option("NAME", "The column in place of price_per_mwh.")] = None,
    load_column: Annotated[str | None, _option("NAME", "The column in place of load_mw.")] = None,
    region_column: Annotated[str | None, _option("NAME", "The column in place of region.")] = None,
    price_unit: Annotated[
        Literal["per-MWh", "per-kWh", "cents-per-kWh", "cents-per-MWh"] | None,
        _option(None, "The default is per-MWh.", case_sensitive=False),
    ] = None,
    load_unit: Annotated[
        Literal["W", "kW", "MW", "10MW", "GW", "Wh", "kWh", "MWh", "GWh"] | None,
        _option(None, "The default is the file's, else MW. Energy is per row.", case_sensitive=False),
    ] = None,
    minutes: Annotated[
        int | None,
        _option(
            "N", "How long a row or a numbered period lasts. The default is their spacing.", min=1, max=1440
        ),
    ] = None,
    interval_end: Annotated[bool, typer.Option("--interval-end", help="Times mark each row's end.")] = False,
    interval_start: Annotated[
        bool, typer.Option("--interval-start", help="Times mark each row's start, whatever the file says.")
    ] = False,
    wide: Annotated[
        Literal["price", "load"] | None,
        _option(None, "What a file holds that has a row for each day and a column for each hour."),
    ] = None,
    where: Annotated[list[str] | None, _option("COLUMN=VALUE", "Read only these rows. Repeatable.")] = None,
    sheet: Annotated[str | None, _option("NAME", "Read only this sheet of a workbook.")] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, _option(None, "For dates like 01/02/2024.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, _option(None, "The decimal mark, for numbers like 1,234.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "The text's encoding, such as gbk or cp1251.")] = None,
    forget: Annotated[bool, typer.Option("--forget", help="Take these files' figures out instead.")] = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Read and validate price and load files, keep them for later backtests, and say what each held."""
    from feedermarket.tasks.ingest import run
    from feedermarket.tasks.ingest.options import ReadOptions
    from feedermarket.tasks.ingest.summary import described

    if forget:
        console.print("\n".join(map(described, run.forget(Workspace(workspace), paths))))
        return
    if interval_start and interval_end:
        raise typer.BadParameter("times cannot mark both ends", param_hint="--interval-start")
    options = ReadOptions(
        region=(region or "").strip() or None,
        product=product,
        timezone=_timezone(timezone),
        time_column=time_column,
        date_column=date_column,
        price_column=price_column,
        load_column=load_column,
        region_column=region_column,
        price_unit=price_unit,
        load_unit=load_unit,
        minutes=minutes,
        interval_end=interval_end,
        where=tuple(map(_condition, where or ())),
        sheet=sheet,
        date_order=date_order,
        decimal=decimal,
        interval_start=interval_start,
        wide=wide,
        encoding=encoding and codec(encoding),
    )
    outcomes = run.ingest(Workspace(workspace), paths, options)
    for outcome in outcomes:
        (error_console if outcome.state == "refused" else console).print(described(outcome))
    counts = Counter(outcome.state for outcome in outcomes)
    if not counts.keys() & {"read", "unchanged", "refused"}:
        raise FeedermarketError(f"There is no price or load file in {', '.join(map(str, paths))}.")
    console.print(f"Files: {', '.join(f'{count:,} {state}' for state, count in sorted(counts.items()))}.")
    if counts["refused"]:
        raise typer.Exit(1)


def _timezone(name: str | None) -> str | None:
    if name is None:
        return None
    zones = {zone.lower(): zone for zone in zone_names()}
    if name.lower() not in zones:
        raise typer.BadParameter(f"{name!r} is not a zone such as America/New_York", param_hint="--timezone")
    return zones[name.lower()]


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip():
        raise typer.BadParameter(f"write COLUMN=VALUE, not {text!r}", param_hint="--where")
    return column, value
