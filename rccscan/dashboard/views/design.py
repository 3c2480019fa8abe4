"""Many designs at the target efficiency, under limits: a table, a map and the Pareto front."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rccscan import plots
from rccscan.analysis.trade_off import pareto_front
from rccscan.dashboard import words
from rccscan.dashboard.computer import at_target
from rccscan.dashboard.controls.entries import DESIGN_STUDY, listed
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.controls.form import MIXTURE
from rccscan.dashboard.quantities import QUANTITIES
from rccscan.dashboard.question import (
    CURRENT,
    MAIN_QUANTITIES,
    TIME,
    USUAL_RATE,
    Question,
    additions,
    question_in,
)
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.answer import answer
from rccscan.dashboard.views.base import Card, Content, Context, Offer, View
from rccscan.dashboard.views.ranking import MOST_ROWS, distinct_places, ranking
from rccscan.errors import ParameterWarning, warn
from rccscan.plots.design import colour_limits

SPARE_AXES = ("gap", "radius", "n_layers", "electrode_thickness")  # where only one dimension varies
MOST_MAPPED_GASES = 8
LOAD_STUDY = Offer("Load the design study", {"preset": DESIGN_STUDY})
VARY_GAS = Offer(
    "Try greener gases in this chamber",
    {"gas": [MIXTURE], "C2H2F4": "", "HFO1234ze": "0, 30, 60", "CO2": "0, 30, 70", "SF6": "0.3, 2"},
)


def asked(context: Context, quantities: Collection[str]) -> tuple[Selection, dict[str, Any]]:
    """A selection whose designs have ``quantities``, and the keywords that this took.

    Its best design is the one that answers the visitor's question.
    """
    selection, question = context.selection, question_in(context.selection.choices)
    study, added = selection.study, dict[str, Any]()
    if study.scan and (added := additions(study.scan, quantities, study.under_rate)):
        designs = context.computer.run(at_target(study.scan, study.target, **added))
        selection = Selection(replace(study, designs=designs), selection.choices)
    if selection.designs is None or question.is_plain:
        return replace(selection, merit=None), added
    figures = _figures(selection, question.quantities)
    if lacking := [QUANTITIES[key].noun for key in question.quantities if key not in figures]:
        warn(f"This result has no {lacking[0]}, so your limits are not used.", ParameterWarning)
        return replace(selection, merit=None), added
    merit = figures[question.minimise].where(_keeps(figures, question))
    return replace(selection, merit=merit), added


def _figures(selection: Selection, keys: Collection[str]) -> xr.Dataset:
    """Those of ``keys`` that the designs have, each with a value for every design."""
    designs = selection.designs
    assert designs is not None
    is_reached = designs.hv.notnull()
    found = {key: designs[key].where(is_reached).variable for key in keys if key in designs}
    like = designs[[]].drop_vars(found, errors="ignore").assign_coords(is_reached.coords)
    return like.drop_vars(found, errors="ignore").assign(
        {key: values.transpose(*is_reached.dims) for key, values in found.items()}
    )


def _keeps(figures: xr.Dataset, question: Question) -> xr.DataArray:
    keeps = xr.DataArray(True)
    for key, limit in question.at_most.items():
        keeps = keeps & (figures[key] <= limit)
    return keeps


class DesignView(View):
    """The designs that keep a visitor's limits, and the best of them."""

    key, title = "design", "Design"

    def controls(self, context: Context) -> list[Field]:
        selection = context.selection
        mapped, *axes = self._axes(selection)
        shown = [mapped] * bool(self._varied(selection)) + axes * bool(selection.listed)
        return [*shown, *selection.pickers()]

    def read(self, context: Context) -> Content:
        if context.selection.designs is None:
            raise ValueError("Designs are compared at a target, and this result has one voltage.")
        mapped, x, y = map(context.chosen, self._axes(context.selection))
        question = question_in(context.selection.choices)
        selection, added = asked(context, [*question.quantities, mapped, x, y])
        context, study = replace(context, selection=selection), selection.study
        if study.scan and added:
            context.run("designs", at_target(study.scan, study.target, **added))
        if selection.merit is None:
            question = Question(selection.charge, {})
        main = [selection.charge if key == "mean_ion_charge" else key for key in MAIN_QUANTITIES]
        figures, more = self._table_figures(context, list(dict.fromkeys([*main, mapped, x, y])))
        context.program.print_designs(selection, list(map(str, figures)))

        cards, front = [], None
        if len(distinct_places(selection)) > 1:
            cards = self._map(selection, figures, mapped, question)
            if x != y and (figures[x] + figures[y]).notnull().any():
                front = pareto_front(figures.where(_keeps(figures, question)), x, y)
                cards.append(self._trade_off(selection, figures, x, y, question))
        elif not added.keys() - {"timing"}:  # or the form's curve would not be this design's
            cards = self._curve_cards(context)
        columns: dict[str, xr.DataArray | None] = {str(key): figures[key] for key in figures}
        table = ranking(selection, columns, question.minimise, question.at_most, front)
        if "rate" in more:
            heading = table.columns[CURRENT] = "Current at 1 kHz/cm² [nA/cm²]"
            assert table.numbers is not None
            renamed = table.numbers.rename(columns={QUANTITIES[CURRENT].heading: heading})
            table = table._replace(numbers=renamed)
        notes = [table.footnote, *self._notes(selection, added, more)]
        notes += ["Bold designs are on the Pareto front."] * any(
            row.is_on_front for row in table.rows
        )
        table = table._replace(footnote=" ".join(filter(None, notes)))
        offers = self._offers(selection, question)
        return replace(answer(context, added), cards=cards, table=table, offers=offers)

    def _axes(self, selection: Selection) -> list[Field]:
        """What is mapped, and the axes of the Pareto front. By default the question sets them."""
        study, question = selection.study, question_in(selection.choices)
        options = {
            key: quantity.name
            for key, quantity in QUANTITIES.items()
            if key != "working_point" and (study.scan or key == "hv" or key in study.result)
        }
        if selection.charge != "mean_ion_charge":
            options.pop("mean_ion_charge", None)
        likely = [*question.quantities[:1], *question.quantities[:0:-1], selection.charge, "hv"]
        first, second, *_ = (key for key in dict.fromkeys(likely) if key in options)
        return [
            Field("map", "Map of", "select", options, first),
            Field("across", "Pareto front of", "select", options, first),
            Field("up", "and", "select", options, second),
        ]

    def _table_figures(
        self, context: Context, keys: list[str]
    ) -> tuple[xr.Dataset, dict[str, Any]]:
        """The columns, and the keywords that it took to add those which the designs lack."""
        selection, study = context.selection, context.selection.study
        figures = _figures(selection, keys)
        lacking = [key for key in keys if key not in figures]
        if study.scan is None or study.designs is None:
            return figures, {}
        gases = listed(study.scan.parameters["gas"])
        if study.designs.status.size > MOST_ROWS or any(g.drift_velocity is None for g in gases):
            lacking = [key for key in lacking if key != TIME]  # which takes long, or cannot be had
        # Each has a scan of its own, so that neither changes the other or the columns beside it.
        more: dict[str, Any] = {}
        for key in lacking:
            added = additions(study.scan, [key], study.under_rate)
            with suppress(ValueError):
                name = "timed" if key == TIME else "under_rate"
                found = context.run(name, at_target(study.scan, study.target, **added))
                figures[key] = found[key].isel(selection.sliced).variable
                context.program.add(f"designs[{key!r}] = {name}.{key}.variable")
                more |= added
        return figures[[key for key in keys if key in figures]], more

    def _notes(
        self, selection: Selection, added: dict[str, Any], more: dict[str, Any]
    ) -> list[str]:
        notes = []
        if "rate" in added:
            notes.append(f"No rate is set, so these designs are at {USUAL_RATE / 1000:g} kHz/cm².")
        if "fluctuations" in added:
            notes.append("Gain fluctuations are turned on here, since they dominate the times.")
        elif "fluctuations" in more:
            notes.append("The times are with gain fluctuations, which dominate them.")
        if selection.merit is not None and question_in(selection.choices).at_most:
            notes.append("Limits hold for the middle of each band.")
        return notes

    def _offers(self, selection: Selection, question: Question) -> list[Offer]:
        if selection.study.scan is None or selection.choices.get("found"):
            return []
        is_alone = set(selection.sizes) <= {"polarity"}
        wants_gases = "gwp" in question.quantities and "gas" not in selection.sizes
        return [LOAD_STUDY] * is_alone + [VARY_GAS] * (is_alone or wants_gases)

    def _varied(self, selection: Selection) -> list[str]:
        """The dimensions that a map can have. Gases alone, or many, are left to the table."""
        varied = [d for d in selection.listed if d != "polarity" and selection.sizes[d] > 1]
        has_room = len(varied) > 1 and selection.sizes.get("gas", 0) <= MOST_MAPPED_GASES
        return [dim for dim in varied if dim != "gas" or has_room]

    def _curve_cards(self, context: Context) -> list[Card]:
        """What is shown of a design that has no rivals."""
        selection = context.selection
        cards = [Card("The chamber, to scale", plots.cross_section(selection.cut()))]
        if selection.sweep:
            figure = plots.curves(context.curves(), x="hv", target=selection.target)
            cards.append(Card("Its efficiency", figure, False))
        return cards

    def _map(
        self, selection: Selection, figures: xr.Dataset, quantity: str, question: Question
    ) -> list[Card]:
        """The map through the selected design, unless it would have one cell."""
        varied = self._varied(selection)
        if not varied or figures[quantity].isnull().all():
            return []
        spare = [dim for dim in SPARE_AXES if not figures[dim].ndim]
        axes = sorted(varied, key=lambda dim: dim not in ("gap", "radius")) + spare
        axes = sorted(axes[:2], key=lambda dim: (dim == "gas", dim != "gap"))
        place = {dim: selection.index[dim] for dim in selection.listed if dim not in axes}
        chosen, part = words.values_at(selection.cut(), axes), figures.isel(place)
        if selection.designs is not None and "status" in selection.designs:
            part["status"] = selection.designs.status.isel(place).variable
        figure = plots.design_map(
            part,
            quantity,
            selected=tuple(chosen[dim] for dim in axes),
            clim=colour_limits(figures[quantity]),
            axes=(axes[0], axes[1]),
            at_most=question.at_most,
        )
        title = f"{QUANTITIES[quantity].name} at {words.percent(selection.target)}"
        if np.isfinite(part.radius).any():
            title += f", {part.polarity.item()}"
        if not (_keeps(part, question) | part.hv.isnull()).all():
            title += " (struck out: over a limit)"
        return [Card(title, figure, picks=selection.picks(place))]

    def _trade_off(
        self, selection: Selection, figures: xr.Dataset, x: str, y: str, question: Question
    ) -> Card:
        selected = selection.values(selection.listed)
        figure = plots.trade_off(figures, x, y, selected=selected, at_most=question.at_most)
        return Card(f"{QUANTITIES[y].name} against {QUANTITIES[x].noun}", figure, picks={})
