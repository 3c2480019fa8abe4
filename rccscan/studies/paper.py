"""Every figure of Abbrescia et al., arXiv:2510.05631, computed anew."""

from distributed import Client

from rccscan.execution.cluster import chosen_client
from rccscan.physics.gas import Gas
from rccscan.plots.old.avalanche import fields_chart, profile_chart, response_chart
from rccscan.plots.old.chart import Chart
from rccscan.plots.old.events import (
    cluster_counts_chart,
    distribution_chart,
    ratio_against_charge_chart,
)
from rccscan.plots.old.gas import cluster_sizes_chart, gas_coefficients_chart
from rccscan.plots.old.observables import curves_chart
from rccscan.plots.pages import page
from rccscan.scan import Scan
from rccscan.studies.presets import PAPER_RCC, PAPER_RPC, POLARITIES

Sections = dict[str, list[Chart]]

RPC = Scan(hv=10_000, gap=2, electrode_thickness=1.8, n_events=50_000)
RCC = Scan(hv=5800, gap=1, radius=2, polarity=POLARITIES, n_events=50_000)
RPC_VOLTAGES = {2: 10_000, 1: 6000, 0.5: 4200}  # by gap
BOTH = [True, False]


def paper_figures() -> Sections:
    """The figures under their headings."""
    with chosen_client(None) as client:
        sections = _gas(client) | _avalanches(client) | _responses(client)
        return sections | _events(client) | _scans(client)


def paper_page() -> str:
    """All figures as one page that opens offline."""
    introduction = (
        "<p>The studies of M. Abbrescia et al., arXiv:2510.05631, computed with rccscan in the "
        "standard gas. RPCs have 1.8 mm electrodes. RCCs have an inner radius of 2 mm and 1 mm "
        "electrodes. The threshold is 20 fC.</p>"
    )
    return page("The paper's figures", introduction, paper_figures())


def _gas(client: Client) -> Sections:
    gas = Gas.builtin("standard").to_dataset()
    return {
        "Gas coefficients": [gas_coefficients_chart(gas)],
        "Clusters in a 2 mm gap": [
            cluster_counts_chart(RPC.events(client)).replace(legend=None),
            cluster_sizes_chart(gas),
        ],
    }


def _avalanches(client: Client) -> Sections:
    rpc, rcc = (scan.replace(space_charge=BOTH).avalanche(client=client) for scan in (RPC, RCC))
    undisturbed = rcc.sel(space_charge=False)
    growth = ("electrons", "ion_density")
    return {
        "One avalanche in a 2 mm RPC at 10 kV": [
            *(profile_chart(rpc, y) for y in growth),
            profile_chart(rpc.sel(space_charge=True)).replace(
                logy=False, legend=None, title="With space charge"
            ),
            fields_chart(rpc.sel(space_charge=True)),
        ],
        "Fields in a 1 mm RCC at 5800 V, without space charge": [
            profile_chart(undisturbed, y)
            for y in ("applied_field", "effective_townsend", "weighting_field")
        ],
        "One avalanche in a 1 mm RCC at 5800 V": [
            *(profile_chart(rcc, y) for y in growth),
            fields_chart(rcc.sel(space_charge=True)),
        ],
    }


def _responses(client: Client) -> Sections:
    sections = {}
    for gap, volts in RPC_VOLTAGES.items():
        ds = RPC.replace(gap=gap, hv=volts, space_charge=BOTH).response(client=client)
        sections[f"One electron in a {gap} mm RPC at {volts} V"] = [
            response_chart(ds, y) for y in ("induced_charge", "charge_ratio")
        ]
    ds = RCC.replace(space_charge=BOTH).response(client=client)
    sections["One electron in a 1 mm RCC at 5800 V"] = [
        response_chart(ds, y) for y in ("total_charge", "induced_charge", "charge_ratio")
    ]
    return sections


def _events(client: Client) -> Sections:
    quantities = ("total_charge", "induced_charge", "charge_ratio")
    events = RPC.events(client)
    sections = {
        "Events in a 2 mm RPC at 10 kV": [
            *(distribution_chart(events, quantity) for quantity in quantities),
            ratio_against_charge_chart(events).replace(legend=None),
        ]
    }
    for volts in (5800, 6400):
        events = RCC.replace(hv=volts).events(client)
        sections[f"Efficient events in a 1 mm RCC at {volts} V"] = [
            distribution_chart(events, quantity, efficient_only=True) for quantity in quantities
        ]
    return sections


def _scans(client: Client) -> Sections:
    rpc, rcc = PAPER_RPC.compute(client), PAPER_RCC.compute(client)
    return {
        "RPCs against field": [
            *(curves_chart(rpc, f"mean_{kind}_charge") for kind in ("total", "induced")),
            *(curves_chart(rpc, y) for y in ("mean_charge_ratio", "efficiency")),
        ],
        "RCCs against field": [
            *(curves_chart(rcc, f"mean_{kind}_charge_efficient") for kind in ("total", "induced")),
            *(curves_chart(rcc, y) for y in ("mean_charge_ratio", "efficiency")),
        ],
        "RCCs against voltage and efficiency": [
            curves_chart(rcc, "efficiency", "hv"),
            curves_chart(rcc, "tail_fraction", "efficiency").replace(logy=True),
            curves_chart(rcc, "mean_total_charge_efficient", "efficiency").replace(logy=True),
        ],
    }
