"""Imports point one way, and every public name explains itself."""

import ast
import inspect
import pkgutil
import re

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
    described = described_names(text) | {"self"}
    if "Any keywords of `Scan`" in text:
        described |= set(inspect.signature(rccscan.Scan).parameters)
    assert {name for name in inspect.signature(thing).parameters if name[0] != "_"} <= described


def described_names(docstring):
    """Those that head an entry under Parameters or Attributes."""
    sections = re.findall(
        r"^(?:Parameters|Attributes)\n-+\n(.*?)\n\n\w+\n-", docstring, re.M | re.S
    )
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    \S", "\n".join(sections), re.M)
    return {name.strip("* ") for entry in entries if entry[0] != " " for name in entry.split(",")}


def test_a_name_in_passing_is_not_a_description():
    text = "y\n\nParameters\n----------\nx, **z : int\n    y\n\nReturns\n-------\ny\n    It."
    assert described_names(text) == {"x", "z"}


def definitions(kind, folder=PACKAGE):
    for path in folder.rglob("*.py"):
        yield from (n for n in ast.parse(path.read_text("utf-8")).body if isinstance(n, kind))


def test_no_two_public_classes_have_one_name():
    names = [node.name for node in definitions(ast.ClassDef) if not node.name.startswith("_")]
    assert {name for name in names if names.count(name) > 1} == set()


def test_an_equation_runs_or_points_to_the_form_that_does():
    trees = [ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    used = {getattr(node, "id", None) or getattr(node, "attr", None) for node in nodes}
    for function in definitions(ast.FunctionDef, PACKAGE / "physics"):
        forms = re.findall(r"`(rccscan\.engine[\w.]+)`", ast.get_docstring(function) or "")
        assert forms or function.name in used, function.name
        assert all(callable(pkgutil.resolve_name(form)) for form in forms)
