import ast
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import feedermarket

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OUTSIDE = {"tests", "benchmarks", "scripts", "feedermarket", "_calls"}
FORBIDDEN = {
    "flows": OUTSIDE,
    "tasks": OUTSIDE | {"flows", "prefect"},
    "solver": OUTSIDE | {"flows", "tasks", "prefect", "duckdb", "polars", "datetime"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.removeprefix("feedermarket.").partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    found = {(path.name, name) for path in (ROOT / package).rglob("*.py") for name in imported(path)}
    assert found
    assert not {(path, name) for path, name in found if name in FORBIDDEN[package]}


def test_the_api_is_what_the_manual_lists():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in feedermarket.__all__:
        assert callable(getattr(feedermarket, name)) and f"`{name}" in page


def test_clearing_from_a_notebook_loads_no_orchestrator():
    program = (
        "import sys; from feedermarket import Cases, clear; print({'prefect', 'duckdb'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == "set()"


def test_the_functions_beside_the_equations_exist():
    names = re.findall(r"`([a-z]+(?:\.\w+)+)`", (ROOT / "docs" / "model.md").read_text(encoding="utf-8"))
    functions = [name for name in names if not name.startswith(("intervals.", "market."))]
    assert functions
    for name in functions:
        assert callable(pkgutil.resolve_name(f"feedermarket.{name}"))


def test_the_manuals_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {"", *(re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings)}

    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert not broken
