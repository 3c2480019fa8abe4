"""The graphs, histograms and trees of a ROOT file, as tables."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rccscan.errors import ReadError
from rccscan.physics.arrays import Flags, Floats
from rccscan.physics.statistics import wilson_error
from rccscan.readers.scans.columns import PERCENT, READINGS, VOLTS, describe, role
from rccscan.readers.source import Source
from rccscan.readers.tables.rows import check_size
from rccscan.readers.tables.search import choose_sheet
from rccscan.readers.tables.table import FileTable, listing

Columns = dict[str, Any]

GRAPH = r"TGraph(Errors|AsymmErrors|BentErrors)?"
HISTOGRAM = r"TH1[CSILFD]|TProfile"
TREE = r"TTree|TNtupleD?|ROOT::RNTuple"
READABLE = re.compile(f"{GRAPH}|TEfficiency|{HISTOGRAM}|{TREE}")
# How uproot reads branches of numbers, arrays of them and text, but not of C++ objects.
PLAIN = ("AsDtype", "AsFloat16", "AsDouble32", "AsJagged", "AsStrings")
KINDS = "a graph, a TEfficiency, a histogram of efficiency or a tree"
# In ROOT's LaTeX, the commands that say something of a quantity. The others only style it.
SYMBOLS = {"epsilon": "ε", "varepsilon": "ε", "mu": "µ", "Delta": "Δ"}
SAYS_EFFICIENCY = re.compile(r"(?<!v)(?<!v_)eff", re.IGNORECASE)  # in HVeff it is "effective"
OTHER_QUANTITIES = {*READINGS, "rate", "time"}
NO_NAME = {"x", "y", "axis", "title", *VOLTS, *PERCENT}


def is_root(source: Source) -> bool:
    """Whether the file begins as every ROOT file does."""
    return source.data.startswith(b"root\0")


def root_table(source: Source, sheet: str | None) -> FileTable:
    """The table in the object that ``sheet`` names, or in the file's only one."""
    import uproot

    try:
        with np.errstate(all="ignore"), uproot.open(io.BytesIO(source.data)) as file:
            if len(source.data) < file.file.fEND:
                raise EOFError
            chosen = _choose(source, file, sheet)
            return FileTable.from_columns(source, chosen.path, _columns(source, chosen))
    except ReadError:
        raise
    except Exception as error:  # uproot's errors and its decompressors' have no common base
        raise source.error("it is a truncated or damaged ROOT file.", "Copy it again.") from error


class Chosen(NamedTuple):
    """An object of a ROOT file."""

    path: str
    item: Any
    bundle: Any = None  # the TMultiGraph that holds it


def _choose(source: Source, file: Any, sheet: str | None) -> Chosen:
    """Of an object that was written twice it is the later version, unless ``sheet`` has a cycle."""

    def load(paths: list[str]) -> list[Any]:
        check_size(source, n_bytes=sum(file.key(path).data_uncompressed_bytes for path in paths))
        return [file[path] for path in paths]

    has_cycle = bool(re.search(r";\d+$", str(sheet)))
    classes = {path: file.classname_of(path) for path in file.keys(cycle=has_cycle)}
    bundles = [path for path, kind in classes.items() if kind == "TMultiGraph"]
    bundled: dict[str, Chosen] = {}
    for path, bundle in zip(bundles, load(bundles), strict=True):
        for number, graph in enumerate(bundle.member("fGraphs") or ()):
            inner = f"{path}/{graph.member('fName')}"
            inner += f" {number}" * (inner in bundled)
            bundled[inner] = Chosen(inner, graph, bundle)
    paths = [*(path for path, kind in classes.items() if READABLE.fullmatch(kind)), *bundled]
    if "TCanvas" in ([classes.get(str(sheet))] if paths else classes.values()):
        raise source.error(
            "a saved canvas cannot be read: in ROOT, write the graph itself, with graph->Write()."
        )
    if not paths:
        held = listing([f"{path!r} ({kind})" for path, kind in classes.items()])
        raise source.error(
            f"it holds {held or 'nothing'}, where {KINDS} is needed.",
            "Write one into it, and close the file before copying it.",
        )
    likeliest_first = sorted(paths, key=lambda path: not SAYS_EFFICIENCY.search(path))
    path = choose_sheet(source, likeliest_first, sheet, "objects")
    return bundled.get(path) or Chosen(path, *load([path]))


def _columns(source: Source, chosen: Chosen) -> Columns:
    path, item, bundle = chosen
    if re.fullmatch(TREE, item.classname):
        return _branches(source, item)
    if item.classname == "TEfficiency":
        passed, total = (item.member(f"f{part}Histogram") for part in ("Passed", "Total"))
        if not re.fullmatch(HISTOGRAM, total.classname):
            raise source.error(f"{path!r} has several axes.", "Project it onto the voltage.")
        x, y, error = _ratio(passed, total)
        x_name, y_name = _axis_title([item, total], "X"), "efficiency"
    else:
        x, y, error = _points(item) if re.fullmatch(GRAPH, item.classname) else _bins(item)
        x_name, y_name = (_axis_title([item, bundle or item], axis) for axis in "XY")
    if describe(x_name).words <= NO_NAME and not role(x_name):
        x_name = f"HV {x_name}"
    if describe(y_name).words <= NO_NAME:
        # Without a title on its axis, only the object's name can show that it is a current.
        own = f"{path.rpartition('/')[2]} {item.member('fTitle').partition(';')[0]}"
        is_other = describe(own).words & OTHER_QUANTITIES and not SAYS_EFFICIENCY.search(own)
        y_name = f"{own if is_other else 'efficiency'} {y_name}"
    columns = {x_name: x, "y" if y_name == x_name else y_name: y}
    return columns | ({"efficiency error": error} if np.any(error) else {})


def _axis_title(items: Iterable[Any], axis: str) -> str:
    """In plain text. It is on the axis, or in the object's title after a semicolon."""
    for item in items:
        frame = item.member("fHistogram", none_if_missing=True) or item
        on_axis = frame.member(f"f{axis}axis", none_if_missing=True)
        in_title = f"{item.member('fTitle')};;".split(";")[" XY".index(axis)]
        if title := (on_axis and on_axis.member("fTitle")) or in_title:
            title = re.sub(r"#([a-zA-Z]+)(\[[\d.]+\])?", lambda m: SYMBOLS.get(m[1], ""), title)
            return re.sub(r"[{}^]", "", title).strip()
    return ""


def _points(graph: Any) -> Sequence[Any]:
    sides = [graph.member(name) for name in ("fEY", "fEYlow", "fEYhigh") if graph.has_member(name)]
    values = graph.member("fX"), graph.member("fY"), np.mean(np.abs(sides or [0.0]), axis=0)
    # A graph that was made from floats has 6.849999904632568 for 6.85.
    return [v.astype(np.float32) if np.all(v.astype(np.float32) == v) else v for v in values]


def _centres(histogram: Any, filled: Flags) -> Any:
    axis = histogram.axis()
    return np.array(axis.labels() or axis.centers())[filled]


def _ratio(passed: Any, total: Any) -> tuple[Any, Floats, Floats]:
    filled = total.values() > 0
    hits, triggers = (np.array(counts.values()[filled], float) for counts in (passed, total))
    effective = triggers**2 / total.variances()[filled]  # the triggers, unless they have weights
    efficiency = hits / triggers
    return _centres(total, filled), efficiency, wilson_error(efficiency * effective, effective)


def _bins(histogram: Any) -> tuple[Any, Floats, Any]:
    values, errors = histogram.values(), histogram.errors()
    if histogram.classname == "TProfile":
        filled = histogram.counts() > 0
        return _centres(histogram, filled), values[filled], errors[filled]
    # A bin of 0 ± 0 was never filled, or leads a scan that fills all the later bins.
    filled = (values != 0) | (errors != 0)
    filled |= filled[filled.argmax() :].all()
    # ROOT's own errors, √value after SetBinContent and the value after Fill, are for counts.
    is_unset = any(np.allclose(errors**power, values, rtol=1e-5) for power in (1, 2))
    return _centres(histogram, filled), values[filled], 0 if is_unset else errors[filled]


def _branches(source: Source, tree: Any) -> Columns:
    """Those with one value for each entry. In a tree of one entry, its arrays are the columns."""
    if tree.classname == "ROOT::RNTuple":
        branches = tree.values(recursive=False)
        lists = [column.pages for cluster in tree.page_link_list for column in cluster]
        n_bytes = 8 * sum(page.num_elements for pages in lists for page in pages)
    else:
        branches = [b for b in tree.values() if type(b.interpretation).__name__ in PLAIN]
        baskets = [(branch, i) for branch in branches for i in range(branch.num_baskets)]
        n_bytes = sum(branch.basket_uncompressed_bytes(i) for branch, i in baskets)
    check_size(source, tree.num_entries, tree.num_entries * len(branches), n_bytes)
    arrays: Columns = {}
    for branch in branches:
        array = branch.array()
        leaves = {leaf: array[leaf] for leaf in array.fields} or {branch.name: array}
        for name, values in leaves.items():
            arrays[f"{branch.name}.{name}" if name in arrays else name] = values
    if tree.num_entries == 1:
        rows = {name: array[0] for name, array in arrays.items() if array.ndim == 2}
        lengths = {len(array) for name, array in rows.items() if role(name)}
        if len(lengths) > 1:
            raise source.error("the arrays in its one entry differ in length.")
        length = max(lengths or map(len, rows.values()), default=1)
        arrays = {name: array for name, array in rows.items() if len(array) == length} or arrays
    return {name: array for name, array in arrays.items() if array.ndim == 1}
