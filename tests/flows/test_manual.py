"""The manual's commands, queries and programs work as printed."""

import re
import shlex
from pathlib import Path

import pytest

import feedermarket

DOCS = Path(__file__).parents[2] / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def steps(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, title, text) for kind, title, text in blocks if title or kind in ("sh", "sql", "python")]


@pytest.mark.parametrize(
    "page", [page for page in sorted(DOCS.glob("*.md")) if steps(page)], ids=lambda page: page.stem
)
def test_a_page_runs_in_an_empty_folder(page, api, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if not any(kind in ("sh", "python") and "feedermarket" in text for kind, _, text in steps(page)):
        for study in ("new-england", "paper-ieee13x3"):
            feedermarket.backtest(study, report=False)
    for kind, title, text in steps(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, {})
        elif kind == "sql":
            ended = command("sql", text, "--format", "csv")
            assert ended.status == 0 and ended.out, text + ended.err
        else:
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                ended = command(*arguments)
                assert (program, ended.status) == ("feedermarket", 0), line + ended.err
