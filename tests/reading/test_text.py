import gzip
import io
import zipfile

import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading import files
from feedermarket.tasks.reading.text import decode, read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    text = "bus,kv\n東京1,6.6\n"
    assert decode(text.replace("\n", line_end).encode(encoding), "f") == text


@pytest.mark.parametrize("name", ["Süd", "Müller", "Café", "Größe", "Bob’s", "A–B", "5 m²", "€"])
def test_western_names_are_not_taken_for_japanese(name):
    assert decode(f"bus\n{name},1\n".encode("cp1252"), "f") == f"bus\n{name},1\n"


@pytest.mark.parametrize("name", ["北1", "本町", "変電所A", "ｾﾝﾀｰ", "あ"])
def test_japanese_names_are_not_taken_for_western(name):
    assert decode(f"bus\n{name},1\n".encode("cp932"), "f") == f"bus\n{name},1\n"


def test_a_stray_byte_in_utf8_is_refused_by_line():
    with pytest.raises(FeedermarketError, match="f, line 3"):
        decode("Süd\nCafé\n".encode() + "Süd".encode("cp1252"), "f")


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 10**6)
    with pytest.raises(FeedermarketError, match="holds 251 MB, and the limit is 250 MB"):
        read_text(tmp_path / "big.csv")


def test_archives_are_held_to_their_unzipped_size(monkeypatch):
    monkeypatch.setattr(files, "MAX_UNZIPPED_BYTES", 10**6)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10**6)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(2 * 10**6))
    with pytest.raises(FeedermarketError, match=r"a.zip \(unzipped\): holds 2 MB"):
        files.open_zip(packed.getvalue(), "a.zip")
    with pytest.raises(FeedermarketError, match="unzips to more than the limit"):
        files.gunzip(gzip.compress(bytes(2 * 10**6)), "a.gz")
