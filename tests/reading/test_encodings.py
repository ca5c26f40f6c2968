"""Names in code pages that cannot be told from the bytes."""

import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.encoding import encoding_notes
from feedermarket.tasks.feeders.tables import read_feeder
from tests.ingest.commands import ingested
from tests.ingest.files import plain

NAMES = [("gbk", "浦东新区"), ("cp949", "강남구"), ("cp1251", "Северный")]


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_a_series_is_read_in_the_encoding_that_is_named(encoding, name):
    data = plain([31.5], region=name).encode(encoding)
    assert "--encoding" in ingested(data).text
    assert ingested(data, f"--encoding {encoding}").values["region"].unique().to_list() == [name]


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_a_feeders_tables_are_read_in_the_encoding_that_its_folder_names(tmp_path, encoding, name):
    (tmp_path / "buses.csv").write_text(f"bus,kv,v_set_pu\ns,11,1\n{name},11,\n", encoding)
    (tmp_path / "lines.csv").write_text(f"from_bus,to_bus,r_ohm,x_ohm\ns,{name},1,1\n", "utf-8")
    (tmp_path / "loads.csv").write_text(f"load,bus,p_mw,q_mvar\n{name},{name},1,0\n", encoding)
    assert "encoding.txt" in encoding_notes(tmp_path / "buses.csv")[0]
    (tmp_path / "encoding.txt").write_text("klingon")
    with pytest.raises(FeedermarketError, match="'klingon' is not an encoding"):
        read_feeder(tmp_path)
    (tmp_path / "encoding.txt").write_text(f"{encoding.upper()}\r\n")
    tables = read_feeder(tmp_path)
    assert (tables.feeder.buses.name, tables.feeder.loads.name) == (("s", name), (name,))
    assert not any("encoding" in note for note in tables.notes)
