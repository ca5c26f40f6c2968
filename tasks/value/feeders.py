"""The tables that a stored scenario was cleared on. A folder counts only if its hash is the stored one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path, PureWindowsPath

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.tables import FeederTables, read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.workspace import Workspace


def find_tables(
    workspace: Workspace, scenario: str, folders: Mapping[str, Sequence[Path]], hashes: Mapping[str, str]
) -> dict[str, FeederTables]:
    """`folders` are those that the scenario's runs read each feeder from."""

    @cache
    def read(folder: Path) -> FeederTables | None:
        try:
            return read_feeder(folder)
        except FeedermarketError:
            return None

    found = {}
    for name, paths in folders.items():
        for folder in _places(workspace, paths):
            if (tables := read(folder)) and tables.sha256 == hashes[name]:
                found[name] = tables
                break
        else:
            there = next((path for path in paths if path.is_dir()), None)
            cause = f"The tables in {there} have changed" if there else f"The folder {paths[0]} has gone"
            raise FeedermarketError(
                f"{cause} since feeder {name!r} of scenario {scenario!r} was cleared, so they cannot be used "
                "with its stored prices. Put the tables back as they were, or run the backtest again."
            )
    return found


def _places(workspace: Workspace, paths: Sequence[Path]) -> Iterator[Path]:
    """The folders, and then where they would be had they moved with the workspace or the program."""
    yield from paths
    root = workspace.root.absolute()
    for path in paths:
        # A Windows path splits at either kind of slash.
        parts = PureWindowsPath(path).parts[1:]
        for home in (root, BUILTIN, Path.cwd(), *root.parents[:2]):
            moved = (home.joinpath(*parts[skipped:]) for skipped in range(len(parts) + 1))
            yield from (folder for folder in moved if folder.is_dir())
