import unicodedata
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from feedermarket.tasks.report.folders import comparison_folder, scenario_folder

NAMES = st.text() | st.text("aA./\\~ -:é\N{COMBINING ACUTE ACCENT}e", max_size=4)


@pytest.mark.parametrize("name", ["new-england", "Base case", "東京", "x+isone-nema+market.export=none"])
def test_an_ordinary_name_is_its_own_folder(name):
    assert scenario_folder(name, [name, "other"]) == name


@given(NAMES | st.sampled_from(["..", "../x", "C:\\x", "NUL", "con.txt", "a.", "a ", "東" * 300]))
def test_a_folder_is_one_plain_step_below_reports(name):
    for folder in (scenario_folder(name, [name]), comparison_folder([name, name + "2"])):
        assert PurePosixPath(folder).parts == PureWindowsPath(folder).parts == (folder,)
        assert folder.split(".")[0].upper() not in ("", "NUL", "CON")
        assert not folder.endswith((".", " "))
        assert len(folder.encode()) <= 255


@given(st.sets(NAMES, min_size=2, max_size=20))
def test_no_two_reports_share_a_folder_on_any_file_system(drawn):
    names = drawn | {"a/b", "a-b", "a:b", "Base", "base", "x" * 300, "x" * 301, "a-vs-b"}
    # Names chosen to be another report's folder.
    names |= {scenario_folder("a/b", names), comparison_folder(["a", "b"])}
    folders = [scenario_folder(name, names) for name in names]
    folders += map(comparison_folder, (["a", "b"], ["b", "a"], ["a-vs-b", "c"], ["a", "b-vs-c"]))
    assert len({unicodedata.normalize("NFD", folder).casefold() for folder in folders}) == len(folders)
