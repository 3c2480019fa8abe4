"""Imports point one way, and every public name explains itself."""

import ast
import inspect

import pytest
from support import ROOT

import rccscan

ORDER = "version errors physics engine grid storage execution scan readers analysis plots studies"
LAYERS = [*ORDER.split(), "dashboard", "cli"]
PACKAGE = ROOT / "rccscan"


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for parts in (f"{prefix}{alias.name}".split(".") for alias in node.names):
                if parts[0] == "rccscan" and len(parts) > 1:
                    yield parts[1]


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not layer.startswith("__"):
            assert set(imported_layers(path)) <= set(LAYERS[: LAYERS.index(layer) + 1]), path


def public_names():
    for module in (rccscan, rccscan.plots):
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                yield pytest.param(thing, id=name)
    for owner in (rccscan.Scan, rccscan.Gas):
        for name, member in inspect.getmembers(owner, callable):
            if not name.startswith("_"):
                yield pytest.param(member, id=f"{owner.__name__}.{name}")


@pytest.mark.parametrize("thing", list(public_names()))
def test_a_public_name_describes_its_parameters_and_has_an_example(thing):
    text = inspect.getdoc(thing)
    assert "Examples\n--------" in text
    assert inspect.isclass(thing) or "Returns\n-------" in text or thing.__name__ == "save"
    assert [
        name for name in inspect.signature(thing).parameters if name not in f"self {text}"
    ] == []
