"""`optimise`, and the `Optimum` that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr
from distributed import Client

from rccscan.analysis.optimisation import report
from rccscan.analysis.optimisation.goal import Goal
from rccscan.analysis.optimisation.search import explore
from rccscan.analysis.optimisation.space import Space
from rccscan.analysis.optimisation.trials import Trials
from rccscan.analysis.prediction import add_bands
from rccscan.engine.status import Status
from rccscan.errors import AccuracyWarning, NoDesignError, NotComputedWarning, warn
from rccscan.execution.cluster import chosen_client
from rccscan.execution.progress import Progress, reporter
from rccscan.execution.survey import warn_of_unused
from rccscan.grid.grid import Grid
from rccscan.grid.parameters import PARAMETERS, VOLTAGE_PARAMETERS, check_setting
from rccscan.physics.gas import streamer_note
from rccscan.scan import Scan


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """The best design that `optimise` found. Printed, it is a short report.

    Parameters
    ----------
    scan : Scan
        The design, as a scan of one point.
    result : xarray.Dataset
        What that scan computes.
    design : dict
        The value of each parameter and component that was varied.
    binding : tuple of str
        The names of the limits that hold the design back, and then of the ranges at whose end it
        lies. The balance of the gas is among them when none of it is left.
    trials : xarray.Dataset
        All designs tried, along ``trial``. ``keeps_limits`` says which keep every limit.
    notes : tuple of str
        Sentences on what holds the design back, and on streamers if its gas is known for them.
    report : str
        What ``print`` shows: the design, its figures with their bands, and the notes.

    Examples
    --------
    >>> from rccscan import Scan, optimise
    >>> chamber = Scan(target_efficiency=0.95, gap=2, method="exact")
    >>> best = optimise(chamber, "hv", vary={"gap": [1.0, 1.5, 2.0]})
    >>> best.design, best.trials.sizes["trial"]
    ({'gap': 1.0}, 3)
    """

    scan: Scan
    result: xr.Dataset
    design: dict[str, Any]
    binding: tuple[str, ...]
    trials: xr.Dataset
    notes: tuple[str, ...]
    report: str

    def __repr__(self) -> str:
        return self.report


def optimise(
    scan: Scan,
    minimise: str,
    *,
    vary: Mapping[str, Any],
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    balance: str = "C2H2F4",
    seed: int = 0,
    client: Client | None = None,
    progress: Progress = None,
) -> Optimum:
    """The design with the least of one figure, among those that keep limits on others.

    It samples the ranges for each combination of the choices, and refines the best designs with
    quadratic models and SciPy's SLSQP. Five ranges take at most 2,000 chambers.

    Parameters
    ----------
    scan : Scan
        One chamber at a ``target_efficiency``, which gives all that is not varied. To work at
        a given voltage instead, put ``efficiency`` in ``at_least``.
    minimise : str
        A variable or a coordinate of the result, such as ``"mean_ion_charge"`` or ``"gwp"``.
    vary : dict
        For each parameter or component of the gas, a range as a tuple or a choice as a list.
        A list may hold ranges too, as in ``"radius": [(2, 10), "planar"]``. Components are in
        per cent, and those not named stay as in the scan's gas.
    at_most, at_least : dict, optional
        Limits on variables or coordinates of the result, in its units. A time must keep its
        limit by one standard error.
    balance : str
        The component that fills the mixture up to 100 %.
    seed : int
        Chooses the designs that are sampled. One seed gives one answer on any dask cluster.
    client, progress
        As for `Scan.compute`. The total that ``progress`` gets is an estimate, which changes.

    Returns
    -------
    Optimum

    Raises
    ------
    rccscan.errors.NoDesignError
        If no design keeps the limits. It says which limit stands in the way, and by how much.
    ValueError
        If a name, a range or a limit can never be right, or looks as if it is in another unit.

    Examples
    --------
    >>> from rccscan import Scan, optimise
    >>> chamber = Scan(target_efficiency=0.95, gap=2, method="exact")
    >>> best = optimise(chamber, "mean_ion_charge", vary={"gap": (1, 3)}, at_most={"hv": 8000})
    >>> round(best.design["gap"], 1), best.binding
    (1.5, ('hv',))
    """
    if not isinstance(scan, Scan):
        raise TypeError(f"optimise takes a Scan, not {type(scan).__name__}.")
    seed = check_setting("seed", seed)
    has_efficiency = "efficiency" in (at_least or ())
    space = Space(_fixed_keywords(scan, vary, has_efficiency), vary, balance)
    overview = Grid.declare(space.overview(), trusted=PARAMETERS)
    goal = Goal(overview, minimise, at_most, at_least)
    warn_of_unused(overview)

    with chosen_client(client) as client:
        with reporter(progress, 0, 1) as show:
            trials = Trials(space, goal, client, show)
            has_converged = explore(trials, seed)
            show(len(trials), len(trials))
        best = min(trials.all, key=lambda trial: trial.rank, default=None)
        if best is None or best.violation:
            raise NoDesignError(report.why_none(best, trials))
        found = Scan._quietly(space.keywords_of(best.box, best.design))
        result = found.compute(client, progress=False)
        banded = add_bands(result, found, client, progress=False)
    if failed := sum(trial.figures["status"] == Status.FAILED for trial in trials.all):
        warn(
            f"The tasks of {failed:,} of {len(trials):,} designs failed, so a better design may "
            "exist: optimise again.",
            NotComputedWarning,
        )
    if not has_converged:
        warn(
            f"The search stopped after {len(trials):,} chambers, before it had converged, so a "
            "better design may exist: narrow the ranges, or give fewer choices.",
            AccuracyWarning,
        )

    limits = report.binding_limits(best, trials)
    bounds = report.binding_bounds(best, trials)
    remarks = (
        report.tie(best, trials) or report.held_back_by(limits, bounds, best, trials),
        streamer_note(found.parameters["gas"]),
    )
    notes = tuple(remark for remark in remarks if remark)
    return Optimum(
        scan=found,
        result=result,
        design={name: best.design[name] for name in space.options},
        binding=tuple(dict.fromkeys([*(limit.name for limit in limits), *bounds])),
        trials=trials.to_dataset(overview),
        notes=notes,
        report=report.answer(best, trials, banded, notes),
    )


def _fixed_keywords(scan: Scan, vary: Any, has_efficiency: bool) -> dict[str, Any]:
    """The keywords of the one chamber that ``scan`` stands for, unless ``vary`` overrules."""
    varied = set(vary) if isinstance(vary, Mapping) else set()
    keywords, sizes = scan.parameters, scan.sizes
    voltage = next(name for name in VOLTAGE_PARAMETERS if name in keywords)
    if varied & set(VOLTAGE_PARAMETERS):
        del keywords[voltage]
    elif voltage in sizes and voltage != "target_efficiency" and scan._last_target:
        del keywords[voltage]  # calibrate has put the measured voltages in the target's place
        keywords["target_efficiency"] = scan._last_target
    if "target_efficiency" not in {*keywords, *varied} and not has_efficiency:
        raise ValueError(
            "Designs must be compared at equal efficiency, or the best would be one that detects "
            "nothing: give the scan a target, as in scan.replace(target_efficiency=0.95)."
        )
    for name in sizes.keys() & keywords.keys():
        if sizes[name] > 1 and name not in varied:
            raise ValueError(
                f"The scan has {sizes[name]} values of {name}, but optimise starts from one "
                f"chamber: choose one with scan.replace({name}=...), or put {name} in vary."
            )
        keywords[name] = keywords[name][0]
    return keywords
