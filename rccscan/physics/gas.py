"""A gas: its transport table and its ionisation."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from rccscan.errors import GasWarning, warn
from rccscan.physics import composition as compositions
from rccscan.physics import greenhouse, mixtures
from rccscan.physics.arrays import Floats
from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from rccscan.physics.fitted import HFO_FIELD_SHIFT
from rccscan.physics.gas_checks import checked_sizes, checked_table, checked_velocity, positive
from rccscan.physics.quantities import check_pressure, check_temperature
from rccscan.physics.tables import packaged_table

if TYPE_CHECKING:
    import xarray as xr

STANDARD_DIFFUSION = 0.012  # √cm; Abbrescia et al., section 2
BUILTIN_CLUSTERS_PER_MM = {"standard": 7.3, "co2_30": 6.1}  # Heed; see data/*_cluster_sizes.csv
BUILTIN_SCALE = 0.80  # a calibration to the paper's charges; see docs/model.md
LARGEST_BUILTIN_CLUSTER = 40  # larger ones are delta rays, which do not stay in one place


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Gas:
    """A gas, given by a table of its coefficients against the field. It cannot be changed.

    Most gases come from `Gas.mixture`, `Gas.builtin` or `read_gas`. Each parameter below is also
    an attribute.

    Parameters
    ----------
    name : str
        Labels the gas in results.
    field : array_like
        The fields of the table's rows, in kV/cm, rising.
    townsend, attachment : array_like
        The Townsend coefficient α and the attachment coefficient η in each row, in 1/mm.
    drift_velocity : array_like, optional
        The electrons' drift velocity in each row, in µm/ns. Times and signals need it.
    pressure, temperature : float
        The conditions of the table, in mbar and K.
    diffusion : float
        The transverse diffusion coefficient at those conditions, in √cm.
    clusters_per_mm : float, optional
        Primary clusters per mm of track at 1013.25 mbar and 293.15 K.
    cluster_sizes : array_like or dict, optional
        Weights of clusters of 1, 2, 3... electrons, or a mapping from size to weight.
        Without this or ``clusters_per_mm``, the standard gas's are assumed, with a warning.
    scale : float
        The factor on α and η that a scan uses unless it is given ``gas_scale``.
    composition : dict, optional
        Per cent by volume of the components that `Gas.mixture` knows, in any shares. It gives
        `gwp` and `co2_equivalent`, and changes no other number.

    Raises
    ------
    ValueError
        If the table is not in order, or a value is impossible or looks like another unit.

    Examples
    --------
    >>> from rccscan import Gas
    >>> Gas("mine", field=[20, 50, 100], townsend=[0, 13, 60], attachment=[9, 1, 0.2],
    ...     clusters_per_mm=7, cluster_sizes={1: 0.8, 2: 0.2})
    <Gas 'mine': 3 rows from 20 to 100 kV/cm at 1013.25 mbar and 293.15 K, scale 1>
    """

    name: str
    field: Floats
    townsend: Floats
    attachment: Floats
    pressure: float
    temperature: float
    diffusion: float
    clusters_per_mm: float
    cluster_sizes: Floats
    scale: float
    drift_velocity: Floats | None

    def __init__(
        self,
        name: str,
        field: ArrayLike,
        townsend: ArrayLike,
        attachment: ArrayLike,
        *,
        drift_velocity: ArrayLike | None = None,
        pressure: float = STANDARD_PRESSURE,
        temperature: float = STANDARD_TEMPERATURE,
        diffusion: float = STANDARD_DIFFUSION,
        clusters_per_mm: float | None = None,
        cluster_sizes: ArrayLike | Mapping[int, float] | None = None,
        scale: float = 1.0,
        composition: Mapping[str, float] | None = None,
    ) -> None:
        check_pressure(positive("pressure", pressure, "mbar"))
        self._assign_and_warn(
            name=name,
            field=field,
            townsend=townsend,
            attachment=attachment,
            drift_velocity=drift_velocity,
            pressure=pressure,
            temperature=temperature,
            diffusion=diffusion,
            clusters_per_mm=clusters_per_mm,
            cluster_sizes=cluster_sizes,
            scale=scale,
            composition=composition,
        )

    @property
    def composition(self) -> dict[str, float] | None:
        """Per cent by volume of each component that is present, or None if that is not known."""
        shares = vars(self)["_shares"]
        return None if shares is None else dict(shares)

    @property
    def gwp(self) -> float | None:
        """The global warming potential over 100 years, or None without a composition."""
        shares = self.composition
        return None if shares is None else greenhouse.gwp(shares)

    @property
    def co2_equivalent(self) -> float | None:
        """Grams of CO2 that warm as much as a litre of the gas, or None without a composition.

        The litre is at 1013.25 mbar and 293.15 K.
        """
        shares = self.composition
        return None if shares is None else greenhouse.co2_equivalent(shares)

    @staticmethod
    def builtin(name: str) -> "Gas":
        """One of the gases that rccscan knows by name.

        Parameters
        ----------
        name : str
            ``"standard"`` is C2H2F4/iC4H10/SF6 95.2/4.5/0.3, and ``"co2_30"`` has 30 % of CO2.
            Both have tables of their own. ``"ECO2"`` and ``"ECO3"`` are the mixtures
            HFO1234ze/CO2/iC4H10/SF6 35/60/4/1 and 25/69/5/1.

        Returns
        -------
        Gas

        Raises
        ------
        ValueError
            For any other name.

        Examples
        --------
        >>> from rccscan import Gas
        >>> Gas.builtin("standard").clusters_per_mm
        7.3
        """
        if name not in compositions.NAMED_SHARES:
            raise ValueError(
                f"gas={name!r} is not built in: use one of {list(compositions.NAMED_SHARES)}, a "
                "mixture such as 'C2H2F4/iC4H10/SF6 90/5/5', or a Gas from read_gas(path)."
            )
        return _load_builtin(name)

    @staticmethod
    def mixture(*, name: str | None = None, **percentages: float) -> "Gas":
        """A mixture of the five usual RPC gases, from a fit to Magboltz.

        Parameters
        ----------
        name : str, optional
            Labels the gas in results. By default it spells the composition, in a form that
            ``Scan(gas=...)`` also takes.
        **percentages : float
            Per cent by volume, which must sum to 100: any share of ``C2H2F4`` and ``CO2``,
            ``HFO1234ze`` up to 60, and ``iC4H10`` and ``SF6`` up to 10 each. Other usual names,
            such as ``R134a``, ``HFO`` and ``isobutane``, work too, in any letter case.

        Returns
        -------
        Gas
            Its table runs from 20 to 200 kV/cm, and its scale is that of the built-in gases.

        Raises
        ------
        ValueError
            For another component, a share outside the range, or a sum that is not 100.

        Examples
        --------
        >>> from rccscan import Gas
        >>> Gas.mixture(C2H2F4=64, CO2=30, iC4H10=5, SF6=1).name
        'C2H2F4/CO2/iC4H10/SF6 64/30/5/1'
        >>> round(Gas.mixture(HFO=35, CO2=60, iC4H10=4, SF6=1).gwp)
        476
        """
        return mixture(percentages, name)

    @classmethod
    def measured(
        cls,
        name: str,
        field: ArrayLike,
        townsend: ArrayLike,
        attachment: ArrayLike,
        **keywords: Any,
    ) -> Self:
        """A gas whose pressure is known to be in mbar, however low it is.

        `Gas` itself takes a pressure under 10 mbar for one in bar, and refuses it.

        Parameters
        ----------
        name, field, townsend, attachment, **keywords
            As for `Gas`.

        Returns
        -------
        Gas

        Raises
        ------
        ValueError
            If the table is not in order, or a value is impossible.

        Examples
        --------
        >>> from rccscan import Gas
        >>> Gas.measured("thin", [0.1, 1], [0, 0.5], [0.1, 0], pressure=7,
        ...              clusters_per_mm=7, cluster_sizes=[1]).pressure
        7.0
        """
        gas = cls.__new__(cls)
        table = {"name": name, "field": field, "townsend": townsend, "attachment": attachment}
        gas._assign_and_warn(**table | (Gas.__init__.__kwdefaults__ or {}) | keywords)
        return gas

    @classmethod
    def from_dict(cls, arguments: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. It does not repeat the gas's warnings.

        Parameters
        ----------
        arguments : dict
            What `to_dict` gave, in this or an earlier release. If it has no composition, and
            is a built-in gas or the mixture that its name spells, it gets that one's.

        Returns
        -------
        Gas

        Raises
        ------
        ValueError
            If a value is impossible.

        Examples
        --------
        >>> from rccscan import Gas
        >>> Gas.from_dict(Gas.builtin("standard").to_dict() | {"scale": 1}).scale
        1.0
        """
        gas = cls.__new__(cls)
        gas._assign(**arguments)
        if gas.composition is None:
            with suppress(ValueError):
                if agree(gas, namesake := gas_named(gas.name)):
                    vars(gas)["_shares"] = namesake.composition
        return gas

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this gas.

        Returns
        -------
        dict
            Plain numbers and lists, fit for JSON. A drift velocity or a composition that is not
            known is left out.

        Examples
        --------
        >>> from rccscan import Gas
        >>> Gas.builtin("standard").to_dict()["field"][:3]
        [20.0, 20.5, 21.0]
        """
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        values["composition"] = self.composition
        return {key: np.asarray(v).tolist() for key, v in values.items() if v is not None}

    def to_dataset(self) -> "xr.Dataset":
        """The gas's table, labelled.

        Returns
        -------
        xarray.Dataset
            The unscaled coefficients and any drift velocity along ``field``, and the shares of
            clusters along ``cluster_size``.

        Examples
        --------
        >>> from rccscan import Gas
        >>> round(Gas.builtin("standard").to_dataset().effective_townsend.sel(field=50).item())
        13
        """
        import xarray as xr

        def labelled(dim: str, values: Any, long_name: str, units: str = "") -> Any:
            attrs = {"long_name": long_name} | ({"units": units} if units else {})
            return dim, np.array(values), attrs

        net = self.townsend - self.attachment
        sizes = np.arange(1, len(self.cluster_sizes) + 1)
        table = {
            "townsend": labelled("field", self.townsend, "Townsend α", "1/mm"),
            "attachment": labelled("field", self.attachment, "Attachment η", "1/mm"),
            "effective_townsend": labelled("field", net, "Effective α − η", "1/mm"),
            "cluster_sizes": labelled("cluster_size", self.cluster_sizes, "Share of clusters"),
        }
        if (velocity := self.drift_velocity) is not None:
            table["drift_velocity"] = labelled("field", velocity, "Drift velocity", "µm/ns")
        return xr.Dataset(
            table,
            {
                "field": labelled("field", self.field, "Field", "kV/cm"),
                "cluster_size": labelled("cluster_size", sizes, "Electrons in a cluster"),
            },
            {key: value for key, value in self.to_dict().items() if np.isscalar(value)},
        )

    def coefficients(self, field: ArrayLike) -> tuple[Floats, Floats]:
        """The unscaled α and η at the table's own pressure and temperature.

        Below the table η is held, and α follows the line through its two lowest rows.

        Parameters
        ----------
        field : array_like
            In kV/cm.

        Returns
        -------
        townsend, attachment : numpy.ndarray
            In 1/mm. They are NaN above the table.

        Examples
        --------
        >>> from rccscan import Gas
        >>> townsend, attachment = Gas.builtin("standard").coefficients(50)
        >>> round(float(townsend - attachment))
        13
        """
        field = np.asarray(field, dtype=float)
        townsend, attachment = self._interpolator(np.maximum(field, self.field[0]))
        slope = (self.townsend[1] - self.townsend[0]) / (self.field[1] - self.field[0])
        line = np.clip(self.townsend[0] + slope * (field - self.field[0]), 0, self.townsend[0])
        return np.where(field < self.field[0], line, townsend), attachment

    def velocity(self, field: ArrayLike) -> Floats:
        """The drift velocity at the table's own pressure and temperature.

        Below the table it falls in proportion to the field.

        Parameters
        ----------
        field : array_like
            In kV/cm.

        Returns
        -------
        numpy.ndarray
            In µm/ns. It is NaN above the table.

        Raises
        ------
        ValueError
            If the gas has no drift velocity.

        Examples
        --------
        >>> from rccscan import Gas
        >>> Gas.builtin("standard").velocity([10, 20]).round()
        array([33., 66.])
        """
        if self.drift_velocity is None:
            raise ValueError(
                f"Gas {self.name!r} has no drift velocity, which times and signals need. Give it "
                "drift_velocity in µm/ns, as a keyword of Gas or a column of its table. Built-in "
                "gases and mixtures have one, except in results of version 0.1: name those again, "
                "as in scan.replace(gas='standard')."
            )
        field = np.asarray(field, dtype=float)
        table = PchipInterpolator(self.field, self.drift_velocity, extrapolate=False)
        below = np.minimum(field / self.field[0], 1) if self.field[0] else 1
        return table(np.maximum(field, self.field[0])) * below

    def _assign_and_warn(self, **given: Any) -> None:
        assumed = [key for key in ("clusters_per_mm", "cluster_sizes") if given[key] is None]
        self._assign(**given | {key: getattr(Gas.builtin("standard"), key) for key in assumed})
        if assumed and not np.array_equal(self.townsend, Gas.builtin("standard").townsend):
            warn(
                f"Gas {self.name!r} has no ionisation data, so the standard gas's "
                f"{' and '.join(assumed)} are assumed. Pass your mixture's own as keywords.",
                GasWarning,
            )
        if self.townsend[0] > self.attachment[0]:
            warn(
                f"The table of gas {self.name!r} starts at {self.field[0]:g} kV/cm, above the "
                "field where α = η, so saturation rests on extending it downwards. "
                "Add rows at lower fields.",
                GasWarning,
            )

    def _assign(self, **given: Any) -> None:
        name = given["name"]
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ValueError(f"name={name!r} cannot label a gas: give some printable text.")
        table = checked_table(given["field"], given["townsend"], given["attachment"])
        checked: dict[str, Any] = {
            "name": name,
            **table,
            "drift_velocity": checked_velocity(given.get("drift_velocity"), table["field"]),
            "pressure": positive("pressure", given["pressure"], "mbar"),
            "temperature": positive("temperature", given["temperature"], "K"),
            "diffusion": positive("diffusion", given["diffusion"], "cm**0.5", most=1),
            "clusters_per_mm": positive("clusters_per_mm", given["clusters_per_mm"], "1/mm", 1e3),
            "cluster_sizes": checked_sizes(given["cluster_sizes"]),
            "scale": positive("scale", given["scale"], "", most=10),
        }
        check_temperature(checked["temperature"])
        shares = given.get("composition")
        checked["_shares"] = None if shares is None else compositions.checked(shares)
        for key, value in checked.items():
            if isinstance(value, np.ndarray):
                value = np.frombuffer(value.tobytes())  # can never be made writeable
            object.__setattr__(self, key, value)

    @cached_property
    def _interpolator(self) -> PchipInterpolator:
        table = [self.townsend, self.attachment]
        with np.errstate(over="ignore"):  # slopes between rows that are all but zero
            return PchipInterpolator(self.field, table, axis=1, extrapolate=False)

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        values = (getattr(self, f.name) for f in fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gas) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        return Gas.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return (
            f"<Gas {self.name!r}: {len(self.field)} rows from {self.field[0]:g} to "
            f"{self.field[-1]:g} kV/cm at {self.pressure:g} mbar and {self.temperature:g} K, "
            f"scale {self.scale:g}>"
        )


def mixture(
    percentages: Mapping[str, Any],
    name: str | None = None,
    hfo_field_shift: float = HFO_FIELD_SHIFT,
) -> Gas:
    """`Gas.mixture`, where the fit of ``hfo_field_shift`` can try other values."""
    shares = compositions.checked(percentages)
    compositions.check_range(shares)
    fractions = mixtures.Fractions.of(shares)
    standard, with_co2 = Gas.builtin("standard"), Gas.builtin("co2_30")
    return Gas(
        compositions.spelled(shares) if name is None else name,
        mixtures.FIELDS,
        **mixtures.table(fractions, hfo_field_shift),
        clusters_per_mm=mixtures.clusters_per_mm(fractions),
        cluster_sizes=mixtures.cluster_sizes(
            fractions, standard.cluster_sizes, with_co2.cluster_sizes
        ),
        scale=BUILTIN_SCALE,
        composition=shares,
    )


def gas_named(text: str) -> Gas:
    """A built-in gas, or the mixture that ``text`` spells."""
    if not compositions.is_spelled(text):
        return Gas.builtin(text)
    return mixture(compositions.parsed(text))


def agree(one: Gas, other: Gas) -> bool:
    """Whether two gases compute the same, but for a drift velocity that only one of them has."""
    ours, theirs = one.to_dict(), other.to_dict()
    return all(ours[key] == theirs[key] for key in ours.keys() & theirs.keys() - {"composition"})


def streamer_note(gas: Gas) -> str | None:
    """What to say wherever a gas that is known to stream is ranked first. None for other gases."""
    shares = gas.composition
    reasons = [] if shares is None else compositions.reasons_to_stream(shares)
    if not reasons:
        return None
    return (
        f"Streamers are not modelled. This gas has {' and '.join(reasons)}, and real chambers "
        "with such mixtures stream soon above the knee, which leaves little plateau to work on."
    )


@cache
def _load_builtin(name: str) -> Gas:
    shares = compositions.NAMED_SHARES[name]
    if name not in BUILTIN_CLUSTERS_PER_MM:
        return mixture(shares, name)
    table = packaged_table(f"{name}.csv")
    _, sizes, *_ = packaged_table(f"{name}_cluster_sizes.csv").values()
    return Gas(
        name,
        table["field"],
        table["townsend"],
        table["attachment"],
        drift_velocity=table["drift_velocity"],
        clusters_per_mm=BUILTIN_CLUSTERS_PER_MM[name],
        cluster_sizes=sizes[:LARGEST_BUILTIN_CLUSTER],
        scale=BUILTIN_SCALE,
        composition=shares,
    )
