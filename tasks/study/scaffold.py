"""Writes a copy of a built-in study for the user to edit, with every key explained."""

import json
import re
import textwrap
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pydantic.fields import FieldInfo

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.study.catalogue import BUILTIN, STUDY_FILE, builtin_names
from feedermarket.tasks.study.model import SECTIONS, Section, Study


def write_study(folder: Path, builtin: str) -> list[Path]:
    """The files written, the study file first. If any of them exists, nothing is written."""
    names = builtin_names()
    if builtin not in names:
        raise FeedermarketError(
            f"{builtin} is not a built-in study ({', '.join(names)}).{did_you_mean(builtin, names)}"
        )
    source = BUILTIN / builtin
    # A name of its own keeps the copy's results apart from the built-in study's.
    name = folder.resolve().name.strip()
    name = f"my-{name or builtin}" if name in (*names, "") else name
    files = {
        folder / STUDY_FILE: _commented((source / STUDY_FILE).read_text(encoding="utf-8"), name).encode()
    }
    for path in sorted(source.rglob("*")):
        if path.is_file():
            files.setdefault(folder / path.relative_to(source), path.read_bytes())
    for path in files:
        if path.exists() or path.is_symlink():
            raise FeedermarketError(f"{path} exists, and is never overwritten. Choose another folder.")
        if blocking := [parent for parent in path.parents if parent.is_file()]:
            raise FeedermarketError(f"{blocking[0]} is a file, where a folder is needed.")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    return list(files)


def _commented(text: str, name: str) -> str:
    text = re.sub(r"(?m)^name = .*$", lambda _: f"name = {_toml(name)}", text, count=1)
    top, *tables = re.split(r"(?m)^(?=\[)", text)
    blocks, unexplained = ["\n".join(_explained(top, Study))], dict(SECTIONS)
    for table in tables:
        section = unexplained.pop(table.partition("]")[0].strip("["), None)
        blocks.append("\n".join(_explained(table, section)) if section else table.strip())
    for title, section in unexplained.items():
        blocks.append("\n".join([f"# [[{title}]]", *_explained("", section)]))
    return "\n\n".join(blocks) + "\n"


def _explained(table: str, section: type[Section]) -> Iterator[str]:
    """The table's lines, each key under its meaning, and then the keys that it lacks as comments."""
    absent = {key: field for key, field in section.model_fields.items() if field.description}
    for line in table.strip().splitlines():
        if field := absent.pop(line.partition(" =")[0], None):
            yield from _meaning(field)
        yield line
    for key, field in absent.items():
        yield from _meaning(field)
        yield f"# {key} = {_toml(field.examples[0] if field.examples else field.default)}"


def _meaning(field: FieldInfo) -> list[str]:
    return textwrap.wrap(field.description or "", 110, initial_indent="## ", subsequent_indent="## ")


def _toml(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
