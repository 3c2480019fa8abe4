"""The options that a figure has for Bokeh, as those of HoloViews's matplotlib back end."""

from typing import Any

import holoviews as hv
from matplotlib.colors import is_color_like, to_hex

from rccscan.plots.contents import options_of
from rccscan.plots.elements import OVERLAY_ON_SCREEN, SCREEN
from rccscan.plots.tooltips import add_tooltips

POINTS_PER_PIXEL = 0.55
AS_HTML = "Leave it out, or save the figure as .html"
MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "inverted_triangle": "v"}
MARKERS |= {"star": "*", "plus": "P", "hex": "h", "cross": "P", "x": "X", "dot": "."}
# Pixels, the mouse and the legend's place mean nothing on paper.
SCREEN_ONLY = (
    *("width", "height", "frame_", "min_", "max_", "responsive", "margin", "border", "align"),
    *("tool", "active_tools", "default_tools", "autohide", "hover", "shared_", "batched", "lod"),
    *("muted", "selection_", "nonselection_", "legend_position", "legend_cols", "legend_offset"),
    *("colorbar_", "lower_head", "upper_head", "legend_muted", "legend_limit"),
)
BOKEH_OBJECTS = ("hooks", "backend_opts", "legend_opts", "legend_labels")
# For each style of Bokeh's, the names that matplotlib may know it by, and how its value changes.
STYLES: dict[str, tuple[str, Any]] = {
    "line_width": ("linewidth linewidths", lambda pixels: pixels * POINTS_PER_PIXEL),
    "size": ("s", lambda pixels: (pixels * POINTS_PER_PIXEL) ** 2),
    "line_dash": ("linestyle", lambda dash: _dash(dash)),
    "marker": ("marker", lambda marker: MARKERS.get(marker, marker)),
    "text_color": ("color", None),
    "text_alpha": ("alpha", None),
    "text_font_size": ("size", lambda size: 0.78 * _points(size)),
    "text_align": ("horizontalalignment", None),
    "text_baseline": ("verticalalignment", lambda line: line.replace("middle", "center")),
    "cmap": ("cmap", None),
    "visible": ("visible", None),
}
SIZES = {"size": 7, "line_width": 2}  # px, in place of HoloViews's defaults
PAINTS = ("color", "alpha", "line_color", "line_alpha", "fill_color", "fill_alpha")


def matplotlib_options(part: Any) -> dict[str, Any]:
    """The options of an element or an overlay. One that cannot be followed is refused."""
    options = _plot_options(part)
    if isinstance(part, hv.Element):  # the legend and the colour bar are drawn apart
        options |= _style_options(part) | ({"colorbar": False} if "colorbar" in options else {})
    if isinstance(part, hv.Rectangles) and options.get("color") in part.vdims[:1]:
        options.setdefault("clim", part.range(part.vdims[0]))  # matplotlib would take the data's
    for group in ("plot", "style"):  # what was set for matplotlib itself has the last word
        options |= hv.Store.lookup_options("matplotlib", part, group, defaults=False).kwargs
    return options


def _plot_options(part: Any) -> dict[str, Any]:
    plots = (hv.Store.registry[backend].get(type(part)) for backend in ("matplotlib", "bokeh"))
    on_paper, on_screen = plots
    if on_paper is None:
        raise ValueError(f"A HoloViews {type(part).__name__} cannot be printed. {AS_HTML}.")
    options = {}
    for name, value in options_of(part).items():
        own = (SCREEN | OVERLAY_ON_SCREEN).get(name, getattr(on_screen, name, None))
        if name.startswith(SCREEN_ONLY) or (name == "hooks" and set(value) <= {add_tooltips}):
            continue
        if name == "fontsize" and value != own:
            is_one = not isinstance(value, dict)
            options[name] = _points(value) if is_one else {n: _points(v) for n, v in value.items()}
        elif name in on_paper.param and name not in (*BOKEH_OBJECTS, "fontsize"):
            options[name] = value
        elif value != own:
            raise ValueError(f"The option {name}={value!r} cannot be printed. {AS_HTML}.")
    return options


def _style_options(element: Any) -> dict[str, Any]:
    known = hv.Store.registry["matplotlib"][type(element)].style_opts
    own, given = (options_of(element, "style", defaults) for defaults in (False, True))
    given = given | {name: size for name, size in SIZES.items() if name in set(given) - set(own)}
    styles = _paints(element, given, known)
    for name, value in given.items():
        names, change = STYLES.get(name, ("", None))
        if target := next((each for each in names.split() if each in known), None):
            is_mapped = isinstance(value, str) and name in ("size", "line_width")
            value = hv.dim(value) if is_mapped else value
            styles[target] = _each(value, change) if change else value
        elif name in own and not name.startswith((*SCREEN_ONLY, *PAINTS)):
            kind = type(element).__name__
            raise ValueError(f"The option {name}={value!r} of {kind} cannot be printed. {AS_HTML}.")
    return styles


def _paints(element: Any, given: dict[str, Any], known: list[str]) -> dict[str, Any]:
    """Bokeh has a colour and an opacity for the line and for the fill, and one for both."""
    own = options_of(element, "style")

    def setting(side: str, name: str) -> Any:
        both = (f"{side}_{name}", name)
        return next((each[key] for each in (own, given) for key in both if key in each), None)

    def paint(side: str) -> Any:
        alpha = setting(side, "alpha")
        return _each(setting(side, "color"), lambda colour: to_hex((colour, alpha), True))

    edge, face = (
        next((n for n in (f"{p}colors", f"{p}color") if n in known), "") for p in ("edge", "face")
    )
    if type(element) in (hv.HLines, hv.VLines, hv.ErrorBars):
        edge, face = "color", ""
    main = "fill" if face or "color" not in known else "line"  # an image has a fill alone
    colour, alpha = setting(main, "color"), setting(main, "alpha")
    is_plain = isinstance(colour, hv.Cycle) or is_color_like(colour)
    if face and is_plain and isinstance(alpha, float | int | None):
        outline = paint("line") if setting("line", "color") else "none"
        return {face: paint("fill"), edge: outline, "alpha": None}
    # A line has one colour, and so has a fill that follows a dimension.
    paints = {"color": colour, "alpha": alpha, edge if face else "": "face"}
    if type(element) is hv.ErrorBars:
        paints["edgecolor"] = colour
    return {name: value for name, value in paints.items() if name in known and value is not None}


def _each(value: Any, change: Any) -> Any:
    is_cycle = isinstance(value, hv.Cycle)
    return hv.Cycle([change(each) for each in value.values]) if is_cycle else change(value)


def _dash(dash: Any) -> Any:
    if isinstance(dash, str) and dash.isalpha():
        return dash.replace("dotdash", "dashdot")
    return (0, tuple(float(n) / 2 for n in (dash.split() if isinstance(dash, str) else dash)))


def _points(size: Any) -> float:
    """A font's size, from 9, "9pt" or "12px"."""
    text = str(size)
    return float(text.removesuffix("pt").removesuffix("px")) * (0.75 if "px" in text else 1)
