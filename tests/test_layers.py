"""Imports run one way, between layers and within them, and only the launcher knows Streamlit."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("_runtime", "_data", "_smoothing", "_likelihood", "_model", "_bootstrap", "_covariance"),
    *("_fit", "_test", "_diagnostics", "_api", "_studies", "_report", "_analysis", "_learn"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in ("selr_core", "pages")
    for path in (ROOT / package).rglob("*.py")
    if path.name not in ("__init__.py", "_launcher.py")
}


def imported(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in inner)


def level(module):
    """Files at the top of the package come before every layer."""
    _, layer, *inner = module.split(".")
    return LAYERS.index(layer) if inner else -1


@pytest.mark.parametrize("module", [name for name in MODULES if name.startswith("selr_core")])
def test_the_core_imports_only_from_below(module):
    for name in imported(module):
        assert name.split(".")[0] not in ("streamlit", "pages")
        if name.startswith("selr_core"):
            assert name in MODULES and level(name) <= level(module), name


def test_there_is_no_import_cycle():
    graph = {module: [name for name in imported(module) if name in MODULES] for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)
