"""Loads a pandapower network from JSON, solves it there, and converts it."""

import json
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_ROWS
from feedermarket.tasks.feeders.importers.network import Network
from feedermarket.tasks.feeders.importers.outcome import Options
from feedermarket.tasks.feeders.importers.pandapower.convert import convert
from feedermarket.tasks.feeders.importers.text import ModelText

_INDEX = re.compile(r'"index":\s*\[([^\]]*)')


def read_pandapower(path: Path, options: Options) -> Network:
    network = Network(soft_ratings=True)
    text = ModelText(network, options.encoding).read(path)
    try:
        _check_tables(json.loads(text), text)
        import pandapower

        with _quiet():
            net = pandapower.from_json_string(text, convert=True, ignore_unknown_objects=True)
            if not net.ext_grid.in_service.any() and not (net.gen.slack & net.gen.in_service).any():
                raise FeedermarketError("it has no external grid in service to be the feeder's root")
            try:
                pandapower.runpp(net, numba=False)
            except pandapower.LoadflowNotConverged:
                net.converged = False
                network.warn("pandapower finds no power flow for this network, so the import is unchecked")
            convert(net, network, options)
            network.series.review(network, options)
    except FeedermarketError as error:
        raise FeedermarketError(f"{path}: {error}") from None
    except json.JSONDecodeError as error:
        raise FeedermarketError(f"{path}, line {error.lineno}: is not whole JSON ({error.msg})") from None
    except MemoryError:
        raise
    except Exception as error:
        # pandapower has no error type of its own for a damaged network.
        cause = f"{type(error).__name__}: {str(error)[:300]}"
        raise FeedermarketError(f"{path}: pandapower cannot read or solve this network ({cause})") from None
    return network


def _check_tables(saved: Any, text: str) -> None:
    """Each table is still one string here, so its rows are counted before any is parsed."""
    if not isinstance(saved, dict) or ("pandapowerNet" not in text[:1000] and "bus" not in saved):
        raise FeedermarketError("is not a pandapower network. Save one with pandapower.to_json")
    tables = saved.get("_object", saved)
    for name in (
        ("bus", "line", "trafo", "load", "sgen", "gen", "storage") if isinstance(tables, dict) else ()
    ):
        index = (
            _INDEX.search(str(tables.get(name, {}).get("_object")))
            if isinstance(tables.get(name), dict)
            else None
        )
        if index and (rows := index[1].count(",") + 1) > MAX_ROWS:
            raise FeedermarketError(
                f"its {name} table has {rows:,} rows, and the limit is {MAX_ROWS:,}. "
                "Import one feeder at a time"
            )


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
