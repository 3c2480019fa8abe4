"""The one description of every variable in a result."""

from typing import Any, NamedTuple

import numpy as np

from rccscan.engine.status import Status


class Variable(NamedTuple):
    label: str
    unit: str
    meaning: str
    since: int = 1  # the format version that added it
    needs: str = ""  # the parameter or setting without which a result does not have it

    @property
    def attrs(self) -> dict[str, Any]:
        return {"long_name": self.label} | ({"units": self.unit} if self.unit else {})


def _with_error(name: str, variable: Variable, error: str) -> dict[str, Variable]:
    label = f"Error of {variable.label[0].lower()}{variable.label[1:]}"
    return {name: variable, f"{name}_error": variable._replace(label=label, meaning=error)}


def _share(name: str, label: str, meaning: str) -> dict[str, Variable]:
    return _with_error(name, Variable(label, "", meaning), "Half the 68 % Wilson interval")


def _mean(name: str, label: str, unit: str, meaning: str, since: int = 1) -> dict[str, Variable]:
    return _with_error(name, Variable(label, unit, meaning, since), "Standard error of the mean")


def _time(name: str, label: str, meaning: str) -> dict[str, Variable]:
    return _with_error(name, Variable(label, "ns", meaning, 2, "timing"), "Standard error")


# These belong to a point as a whole, and so stand beside its events and avalanches too.
VOLTAGES = {
    "hv": Variable(
        "High voltage", "V", "The lowest voltage that reaches the target", 2, "target_efficiency"
    ),
    "field": Variable(
        "Mean field", "kV/cm", "The mean field at that voltage", 2, "target_efficiency"
    ),
    "gas_hv": Variable(
        "Voltage across the gas", "V", "hv less the drop in the electrodes", 2, "rate"
    ),
    "current_density": Variable(
        "Current density per layer", "nA/cm²", "Current of one layer, for any track", 2, "rate"
    ),
    "total_current_density": Variable(
        "Total current density", "nA/cm²", "Current of all layers together", 3, "rate"
    ),
}

_EFFICIENT = "over efficient events; NaN if there are none"
OBSERVABLES = {
    **_share("efficiency", "Efficiency", "Share of events above threshold"),
    **_mean("mean_total_charge", "Mean total charge", "pC", "Charge at the anode, over all events"),
    **_mean("mean_induced_charge", "Mean induced charge", "pC", "Signal charge, over all events"),
    **_mean(
        "mean_total_charge_efficient",
        "Mean total charge, efficient",
        "pC",
        f"Charge at the anode, {_EFFICIENT}",
    ),
    **_mean(
        "mean_induced_charge_efficient",
        "Mean induced charge, efficient",
        "pC",
        f"Signal charge, {_EFFICIENT}",
    ),
    **_mean(
        "mean_charge_ratio",
        "Mean total / induced charge",
        "",
        f"Total over induced charge, {_EFFICIENT}",
    ),
    **_share("tail_fraction", "Tail fraction", "Share of all events above tail_threshold"),
    **_mean("mean_ion_charge", "Mean ion charge", "pC", "Charge of all ions, over all events", 2),
    **_with_error("hv", VOLTAGES["hv"], "What the efficiency's error means for the voltage"),
    **VOLTAGES,
    **_time("mean_time", "Mean time", "From the particle to the crossing of the threshold"),
    **_time("time_resolution", "Time resolution", "Standard deviation of that time"),
    **_time(
        "time_resolution_corrected",
        "Time resolution, corrected",
        "The same after correcting for time walk",
    ),
}

CHARGES = {
    "total_charge": Variable("Total charge", "pC", "Charge that reaches the anode"),
    "induced_charge": Variable("Induced charge", "pC", "Charge induced on the readout"),
    "ion_charge": Variable("Ion charge", "pC", "Charge of all positive ions", 2),
}

SIGNAL = {
    "induced_charge": Variable("Induced charge", "pC", "Charge induced on the readout so far", 2),
    "induced_current": Variable("Induced current", "µA", "How fast that charge rises", 2),
}

TIME = Variable("Time", "ns", "When the signal crosses the threshold; NaN if never", 2, "timing")

EVENTS = CHARGES | {
    "n_clusters": Variable("Clusters", "", "Primary clusters, over all crossings and layers"),
    "path_length": Variable("Path in gas", "mm", "Track length, over all crossings and layers"),
    "time": TIME,
}

PROFILE = {
    "electrons": Variable("Electrons", "", "At the front as it passes; 0 before the start"),
    "ion_density": Variable("Ion density", "1/mm", "Net ions left; negative where it shrinks"),
    "applied_field": Variable("Applied field", "kV/cm", "Without space charge"),
    "front_field": Variable("Field at the front", "kV/cm", "Applied field less that of the ions"),
    "weighting_field": Variable("Weighting field", "1/mm", "Of the readout electrode"),
    "effective_townsend": Variable("Effective Townsend α − η", "1/mm", "At the front, scaled"),
}

STATUS_ATTRS = {
    "long_name": "Status",
    "flag_values": np.array(list(Status), dtype=np.int8),
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}

STATUS_CAUSES = {
    Status.PENDING: "they are not computed yet; run the same scan into the store again",
    Status.INVALID_GEOMETRY: (
        "a tube needs a radius above electrode_thickness, and cannot have n_gaps above 1"
    ),
    Status.FIELD_ABOVE_TABLE: "the field is above the gas table; lower it or extend the table",
    Status.OVERFLOW: "the charge overflows; use space charge, a lower voltage or a shorter track",
    Status.FAILED: "their task failed; compute again",
    Status.FIELD_BELOW_TABLE: "the field is below the gas table; add rows at lower fields",
    Status.TARGET_NOT_REACHED: (
        "no voltage within the gas table and under 1 MV reaches the target; extend a table that "
        "ends below the working field, lower the target, the threshold or any rate, or add gas "
        "with a wider gap, more gaps or more layers"
    ),
}


def count_statuses(status: Any) -> dict[Status, int]:
    """How many points have each status that occurs, in a numpy or dask array."""
    counts = np.asarray(np.stack([(status == flag.value).sum() for flag in Status]))
    return {flag: int(count) for flag, count in zip(Status, counts, strict=True) if count}


def explain_statuses(counts: dict[Status, int]) -> str:
    """A sentence on the points that have no numbers; empty if all have."""
    missing = {flag: count for flag, count in counts.items() if flag != Status.OK}
    if not missing:
        return ""
    causes = " ".join(
        f"{count:,} {flag.name.lower()}: {STATUS_CAUSES[flag]}." for flag, count in missing.items()
    )
    return f"{sum(missing.values()):,} of {sum(counts.values()):,} points are NaN. {causes}"
