"""Input past a limit is refused from counts, before any of it is parsed."""

import io
import subprocess
import sys

import polars as pl
import pyarrow.parquet
import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest import validation
from feedermarket.tasks.reading import delimited, limits
from feedermarket.tasks.reading.files import MAX_FILE_BYTES, check_size
from tests.ingest.files import part, plain


def test_a_size_just_past_the_limit_is_told_in_figures_that_differ():
    with pytest.raises(
        FeedermarketError, match="holds 250,000,001 bytes, and the limit is 250,000,000 bytes"
    ):
        check_size(MAX_FILE_BYTES + 1, "big.csv")


def test_cells_are_counted_first(monkeypatch):
    for module in (limits, delimited):
        monkeypatch.setattr(module, "MAX_CELLS", 12)
    assert delimited.parse_grid('"a","b,c","d"\n' * 4, "t.csv").frame.height == 4
    monkeypatch.setattr(delimited, "_numbered_rows", None)
    with pytest.raises(FeedermarketError, match="has 15 cells, over the limit of 12"):
        delimited.parse_grid('"a","b,c","d"\n' * 5, "t.csv")


def test_prices_and_loads_are_counted_first(monkeypatch):
    monkeypatch.setattr(validation, "MAX_VALUES", 9)
    text, whole, with_gap = plain([1, 2, 3, 4, 5]), io.BytesIO(), io.BytesIO()
    pl.read_csv(text.encode()).write_parquet(whole)
    pl.read_csv(plain([1, 2, 3, 4, ""]).encode()).write_parquet(with_gap)
    assert part(with_gap.getvalue()).values.height == 9
    monkeypatch.setattr(pyarrow.parquet.ParquetFile, "read", None)
    monkeypatch.setattr(validation, "validated", None)
    for data in (text, whole.getvalue()):
        assert "has 10 prices and loads; the limit is 9" in part(data).refusal


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_a_cap_on_memory_gives_a_refusal_and_no_abort(tmp_path):
    (tmp_path / "big.csv").write_text("interval_start,load_mw\n" + "1718236800,1\n" * 3_000_000)
    capped = """
import resource, psutil
import feedermarket.tasks.ingest.content
from feedermarket.flows.cli import main
cap = psutil.Process().memory_info().vms + 1_500_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
main()
"""
    done = subprocess.run(
        [sys.executable, "-c", capped, "ingest", "big.csv"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1 and "big.csv: its 3,000,001 rows need about" in done.stderr
