"""Which files a backtest takes its prices and loads from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.ledger import Ledger
from feedermarket.tasks.ingest.options import Defaults
from feedermarket.tasks.ingest.outcome import FileOutcome, Holding
from feedermarket.tasks.ingest.reading import Reading
from feedermarket.tasks.ingest.run import drop_vanished, expand, raw_files, told
from feedermarket.tasks.reading.headings.units import could_be
from feedermarket.tasks.regions import REGIONS, region_key
from feedermarket.tasks.store.series import SeriesSource, Tier
from feedermarket.tasks.store.series_files import Scope
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.workspace import Workspace


@dataclass(frozen=True)
class Inputs:
    sources: tuple[SeriesSource, ...]
    outcomes: tuple[FileOutcome, ...]


@dataclass(frozen=True)
class _File:
    reading: Reading
    tier: Tier
    listed: bool = False


def gather_inputs(
    workspace: Workspace,
    study: Study,
    extra: Sequence[Path] = (),
    home: Study | None = None,
    *,
    several_regions: bool = False,
) -> Inputs:
    """Read data/raw/, the files kept by `ingest`, the study's `data`, and `extra` from --data.

    A file that names no region takes that of whoever lists it: `home`, the study before --region, for the
    study's own files, and `study` for `extra`, unless the command runs `several_regions`.
    """
    ledger = Ledger(workspace)
    given = [path.resolve() for path in extra]
    own = [path for path in study.data if path.resolve() not in given]
    raw = raw_files(ledger, workspace)
    outcomes = drop_vanished(ledger, raw)
    files = _workspace_files(ledger, raw, study)
    for paths, tier, defaults in (
        (own, Tier.STUDY, _defaults(home or study)),
        (given, Tier.COMMAND, _defaults(study, with_regions=not several_regions)),
    ):
        for path, listed in expand(paths, workspace):
            scope: Scope = "built-in" if path.is_relative_to(BUILTIN.resolve()) else "named"
            found = ledger.read(path, scope, defaults=defaults)
            files[found.path] = _File(found, tier, listed)
    ledger.commit()
    _refuse_listed(files.values())

    usable = [replace(file, reading=_last_good(ledger, file.reading)) for file in files.values()]
    sources, remarks = _choose(usable, study)
    ledger.note_revisions(sources)
    for file in files.values():
        outcomes += told(ledger, file.reading, listed=file.listed)
    return Inputs(tuple(sources), (*outcomes, *remarks))


def _defaults(study: Study, *, with_regions: bool = True) -> Defaults:
    def only(names: set[str]) -> str | None:
        return min(names) if with_regions and len(set(map(region_key, names))) == 1 else None

    return {
        "region": only({feeder.region for feeder in study.feeders}),
        "load_region": only({feeder.load_region for feeder in study.feeders}),
        "timezone": study.timezone,
        "currency": study.currency,
    }


def _workspace_files(ledger: Ledger, raw: dict[str, Path], study: Study) -> dict[str, _File]:
    found = {}
    for each in ledger.all_readings():
        if each.is_shared and each.path not in raw:
            path = ledger.location(each.path)
            found[each.path] = ledger.read(path, "kept") if path.exists() else each
    for key, path in raw.items():
        found[key] = ledger.read(path, "raw")
        # A file that names the user's own region may leave its time zone to the study, but never its region.
        if not found[key].holdings and any("timezone" in each.assumed for each in ledger.readings_of(key)):
            found[key] = ledger.read(path, "named", defaults=_defaults(study, with_regions=False))
    return {key: _File(reading, Tier.WORKSPACE) for key, reading in found.items()}


def _refuse_listed(files: Iterable[_File]) -> None:
    bad = [file.reading for file in files if file.listed and not file.reading.holdings]
    if bad:
        raise FeedermarketError("\n".join(outcome.message for each in bad for outcome in each.outcomes))


def _last_good(ledger: Ledger, found: Reading) -> Reading:
    return found if found.holdings else ledger.shared(found.path) or found


def _choose(files: Sequence[_File], study: Study) -> tuple[list[SeriesSource], list[FileOutcome]]:
    """The series that the study uses, and a remark wherever the user might have expected otherwise."""
    wanted = {("price", region_key(feeder.region)) for feeder in study.feeders}
    wanted |= {("load", region_key(feeder.load_region)) for feeder in study.feeders}
    held: dict[tuple[str, str], list[tuple[_File, Holding]]] = {series: [] for series in wanted}
    remarks: list[tuple[_File, str]] = []
    for file in files:
        useful = [each for each in file.reading.holdings if (each.kind, region_key(each.region)) in wanted]
        for holding in useful:
            held[holding.kind, region_key(holding.region)].append((file, holding))
        regions = ", ".join(sorted({each.region for each in file.reading.holdings}))
        if file.listed and file.tier == Tier.COMMAND and not useful:
            remarks.append((file, f"holds only {regions}, which this run does not use. See --region"))
        elif useful and file.reading.assumed.keys() & {"region", "load_region"} and file.tier == Tier.COMMAND:
            remarks.append((file, f"names no region, and is read as {regions}"))
    sources = []
    for _, series in sorted(held.items()):
        for file, holding in _without_rivals(series, remarks):
            remarks += [(file, text) for text in _checked_currency(file, holding, study)]
            sources.append(file.reading.source(holding, file.tier))
    texts = dict.fromkeys((file.reading.path, text) for file, text in remarks)
    return sources, [
        FileOutcome(source=path, state="remark", message=f"{path}: {text}.") for path, text in texts
    ]


def _without_rivals(
    series: Sequence[tuple[_File, Holding]], remarks: list[tuple[_File, str]]
) -> list[tuple[_File, Holding]]:
    """Leave out whole what must not fill another file's gaps."""
    named = [holding for file, holding in series if file.tier > Tier.WORKSPACE]
    chosen = []
    for file, holding in series:
        if holding.region in REGIONS:
            # The day that a built-in study ships only stands in until the user has that day.
            shipped = file.reading.scope == "built-in"
            if shipped and any(_overlap(holding, each) for other, each in series if other is not file):
                continue
        elif named and file.tier == Tier.WORKSPACE:
            # An own region's name is not unique: a file for the same times belongs to another study.
            if any(_overlap(holding, each) for each in named):
                cause = f"this run names its own file for {holding.region} at those times"
                remarks.append((file, f"is not used, because {cause}. To combine them, name it with --data"))
                continue
            remarks.append((file, f"adds to {holding.region}, beside the files that this run names"))
        chosen.append((file, holding))
    return chosen


def _overlap(one: Holding, other: Holding) -> bool:
    same_product = one.product == other.product or None in (one.product, other.product)
    return same_product and one.start < other.end and other.start < one.end


def _checked_currency(file: _File, holding: Holding, study: Study) -> list[str]:
    if holding.region in REGIONS or holding.currency is None or could_be(holding.currency, study.currency):
        return []
    fault = (
        f"has prices in {holding.currency}, but a region of your own must have them in the study's "
        f"currency, {study.currency}"
    )
    if not holding.currency_was_ignored:
        raise FeedermarketError(f"{file.reading.path}: {fault}.")
    return [f"{fault}. They are used unconverted, as an earlier release used them"]
