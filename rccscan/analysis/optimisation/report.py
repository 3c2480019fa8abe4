"""An answer in words: the best design and what holds it back, or why there is none."""

import textwrap
from collections import Counter

import numpy as np
import xarray as xr

from rccscan.analysis.digits import with_band
from rccscan.analysis.optimisation.goal import QUANTITIES, DesignLimit
from rccscan.analysis.optimisation.space import AT_BOUND
from rccscan.analysis.optimisation.trials import Trial, Trials
from rccscan.engine.status import Status
from rccscan.grid.describe import spell
from rccscan.grid.variables import STATUS_CAUSES

WIDTH = 88
TIGHT = 0.003  # relative; a limit that is this near is reached
CLEARLY_BETTER = 0.005
AS_GOOD = 0.0005
WELL_AWAY = 0.1  # of a range
# Shown wherever the result has them, after those that the question names.
USUAL_FIGURES = (
    "hv",
    "mean_ion_charge",
    "mean_induced_charge",
    "total_current_density",
    "time_resolution",
    "time_resolution_corrected",
    "gwp",
)


def binding_limits(best: Trial, trials: Trials) -> list[DesignLimit]:
    """The limits that the best design reaches, or that alone rule a clearly better one out."""
    better = [
        trial
        for trial in trials.all
        if trial.is_computed and trial.scores[0] < best.scores[0] - CLEARLY_BETTER
    ]
    broken = [_broken(trial, trials) for trial in better]
    return [
        limit
        for limit in trials.goal.limits
        if limit.excess(best.figures) > -TIGHT or [limit] in broken
        if limit.name != "efficiency" or "target_efficiency" not in best.figures  # which sets it
    ]


def binding_bounds(best: Trial, trials: Trials) -> dict[str, str]:
    """The bounds that the best design reaches, unless a design well away from one is as good."""
    bounds = trials.space.bounds_reached(best.box, best.design)
    for trial in trials.all:
        if trial.rank <= (0, best.scores[0] + AS_GOOD):
            near = trials.space.bounds_reached(trial.box, trial.design, within=WELL_AWAY)
            idle = [name for name in best.design if near.get(name) != bounds.get(name)]
            bounds = {name: end for name, end in bounds.items() if name not in idle}
    return bounds


def held_back_by(
    limits: list[DesignLimit], bounds: dict[str, str], best: Trial, trials: Trials
) -> str:
    """One sentence on the limits and the bounds that hold the best design back."""
    causes = [f"the limit of {_value(one.name, one.value)} on {_noun(one.name)}" for one in limits]
    for name, end in bounds.items():
        is_used_up = name not in best.design and end == "lower"  # the balance
        causes += [f"having no {name} left" if is_used_up else f"the {end} bound on {_noun(name)}"]
    if any(
        not trial.is_computed and abs(trial.position - best.position).max() < AT_BOUND
        for trial in trials.within(best.box)
    ):
        causes.append("the designs just beyond it, which cannot be built or cannot be computed")
    if not causes:
        return "No limit or bound holds it back."
    return f"It is held back by {_listed(causes)}."


def tie(best: Trial, trials: Trials) -> str:
    """A sentence if nothing that was varied changes what is to be least."""
    computed = [trial for trial in trials.all if trial.is_computed]
    if len(computed) < 2 or any(trial.scores[0] != best.scores[0] for trial in computed):
        return ""
    return (
        f"Every design has the same {_noun(trials.goal.minimise)}, so any that keeps the limits "
        "is as good as this one: vary something that changes it."
    )


def answer(best: Trial, trials: Trials, banded: xr.Dataset, notes: tuple[str, ...]) -> str:
    """The report on the best design. ``banded`` is its result with the bands of real chambers."""
    goal = trials.goal
    target = best.figures.get("target_efficiency")
    heading = f"The least {_noun(goal.minimise)}"
    heading += f" at {100 * target:.10g} % efficiency" if target else ""
    design = [(name, _value(name, best.design[name])) for name in trials.space.options]
    design += [("gas", best.figures["gas"])] if best.box.blend else []
    figures = []
    for name in dict.fromkeys([*goal.names, *USUAL_FIGURES]):
        if name in best.figures and not np.isnan(best.figures[name]):
            limits = [_bound(limit) for limit in goal.limits if limit.name == name]
            figures.append((name, f"{_banded(name, best, banded):<28}{', '.join(limits)}"))
    remarks = [*notes, f"{banded.attrs['band']} {banded.attrs['band_leaves_out']}"]
    if goal.limits:
        remarks.append("The limits are kept by the central values, and not by the whole band.")
    if any(limit.is_on_time for limit in goal.limits):
        remarks[-1] += " A time keeps its limit by one standard error."
    return "\n".join(
        [
            f"{heading}, of {len(trials):,} designs tried:",
            *_table(list(dict(design).items())),
            "Its figures:",
            *_table(figures),
            *(textwrap.fill(remark, WIDTH) for remark in remarks),
        ]
    )


def why_none(nearest: Trial | None, trials: Trials) -> str:
    """Which limit stands in the way, and how close the nearest design came."""
    if nearest is None:
        return (
            "No gas within the ranges can be mixed: the components must leave the balance a share "
            "that mixtures cover. Change the ranges, or let another component be the balance."
        )
    if not nearest.is_computed:
        counts = Counter(Status(trial.figures["status"]) for trial in trials.all)
        unknown = [name for name in trials.goal.names if np.isnan(nearest.figures[name])]
        causes = STATUS_CAUSES | {Status.OK: f"{_listed(unknown)} is not known"}
        listed = " ".join(f"For {count:,}, {causes[flag]}." for flag, count in counts.most_common())
        return f"None of the {len(trials):,} designs tried can be judged. {listed}"
    broken = _broken(nearest, trials)
    computed = [trial for trial in trials.all if trial.is_computed]
    can_be_kept = any(not set(broken) & set(_broken(trial, trials)) for trial in computed)
    design = [
        f"{_noun(name)} {_value(name, nearest.design[name])}" for name in trials.space.options
    ]
    sentences = [
        f"No design keeps the {_limits_on(broken)}{' together with the rest' * can_be_kept}.",
        f"The nearest of {len(trials):,} tried has {_listed(design)}.",
        *(_miss(limit, nearest) for limit in broken),
    ]
    if rivals := [one for one in trials.goal.limits if -TIGHT < one.excess(nearest.figures) <= 0]:
        sentences.append(f"It only just keeps the {_limits_on(rivals)}.")
    bounds = trials.space.bounds_reached(nearest.box, nearest.design)
    narrow = [_noun(name) for name in bounds if name in nearest.design]
    ranges = f"the range of {_listed(narrow, 'or')}" if narrow else "what is varied"
    if nearest.box.blend and bounds.get(balance := nearest.box.blend.balance) == "lower":
        sentences.append(f"It has no {balance} left to give way: try another balance.")
    return " ".join([*sentences, f"Loosen a limit, or widen {ranges}."])


def _limits_on(limits: list[DesignLimit]) -> str:
    names = [limit.name for limit in limits]
    nouns = [name if _noun(name) == name else f"{_noun(name)} ({name})" for name in names]
    return f"limit{'s' * (len(names) > 1)} on {_listed(nouns)}"


def _broken(trial: Trial, trials: Trials) -> list[DesignLimit]:
    excesses = zip(trials.goal.limits, trial.scores[1:], strict=True)
    return [limit for limit, excess in excesses if excess > 0]


def _miss(limit: DesignLimit, trial: Trial) -> str:
    value, side = limit.judged(trial.figures), "above" if limit.is_upper else "below"
    share = abs(value / limit.value - 1) if limit.value else np.inf
    how_far = f"{_digits(100 * share, 2)} % " if np.isfinite(share) else ""
    error = ", with its standard error," if limit.is_on_time else ""
    return (
        f"Its {_noun(limit.name)}{error} is {_figure(limit.name, value)}, which is {how_far}{side} "
        f"the limit of {_figure(limit.name, limit.value)}."
    )


def _banded(name: str, best: Trial, banded: xr.Dataset) -> str:
    value, unit = best.figures[name], QUANTITIES[name].unit
    if f"{name}_low" in banded:
        return with_band(value, banded[f"{name}_low"].item(), banded[f"{name}_high"].item(), unit)
    if error := best.figures.get(f"{name}_error"):
        return f"{with_band(value, value - error, value + error, unit)} (sampling)"
    return _value(name, value) if name in best.design else _figure(name, value)


def _bound(limit: DesignLimit) -> str:
    return f"at {'most' if limit.is_upper else 'least'} {_value(limit.name, limit.value)}"


def _table(rows: list[tuple[str, str]]) -> list[str]:
    return [f"  {name:<27}{text}".rstrip() for name, text in rows]


def _noun(name: str) -> str:
    """A quantity as it stands within a sentence."""
    label = QUANTITIES[name].label if name in QUANTITIES else name
    return label if not label[1:].islower() or label == name else label.lower()


def _value(name: str, value: object) -> str:
    """A value that was given or chosen, with all its digits."""
    text = spell(value)
    unit = QUANTITIES[name].unit if name in QUANTITIES and text != "planar" else ""
    return f"{text} {unit}".rstrip()


def _figure(name: str, value: float) -> str:
    return _value(name, float(_digits(value, 4)))


def _digits(value: float, digits: int) -> str:
    return spell(float(f"{value:.{digits}g}"))


def _listed(items: list[str], word: str = "and") -> str:
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)
