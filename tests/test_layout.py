"""Imports point one way, and each folder says what it is for."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "data": {"data"},
    "features": {"features", "data"},
    "decoders": {"decoders"},
    "experiments": {"experiments", "features", "decoders", "data"},
}


def imports_of(file):
    package = ".".join(["neurofold", *file.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    imported = {tuple(name.split(".")) for file in (ROOT / package).rglob("*.py") for name in imports_of(file)}
    assert {parts[1] for parts in imported if parts[0] == "neurofold"} <= MAY_IMPORT[package]
    if package != "experiments":
        assert not {parts[0] for parts in imported} & {"mlflow", "optuna", "dask", "distributed"}


@pytest.mark.parametrize(
    ("folder", "above"),
    [("workspace", {"report", "tracking"}), ("tracking", {"workspace", "report", "publishing"})],
)
def test_the_workspace_and_the_log_import_nothing_above_them(folder, above):
    imported = {name for file in (ROOT / "experiments" / folder).rglob("*.py") for name in imports_of(file)}
    assert not {name.split(".")[2] for name in imported if name.startswith("neurofold.experiments.")} & above


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_each_folder_says_what_it_may_import(package):
    for folder in {file.parent for file in (ROOT / package).rglob("*.py")}:
        about = ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
        assert "import" in about.casefold(), folder
