"""Imports run one way, and only the launcher knows Streamlit."""

import ast
from pathlib import Path

import pytest

CORE = Path(__file__).parents[1] / "selr_core"
ORDER = ["_data _likelihood", "_model", "_inference", "_studies", "_report", "_analysis", "_learn"]
LEVELS = {layer: level for level, layers in enumerate(ORDER, 1) for layer in layers.split()}
MODULES = [path for path in CORE.rglob("*.py") if path.name not in ("__init__.py", "_launcher.py")]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", [*LEVELS, "ground floor"])
def test_a_layer_imports_only_from_below(layer):
    paths = [
        p
        for p in MODULES
        if p.relative_to(CORE).parts[0] == layer or (p.parent == CORE and layer not in LEVELS)
    ]
    assert paths
    for path in paths:
        for package, *inner in imported(path):
            assert package not in ("streamlit", "pages"), path
            if package == "selr_core" and inner[0] != layer:
                assert inner[0].startswith("_"), path
                assert LEVELS.get(inner[0], -1) < LEVELS.get(layer, 0), path
