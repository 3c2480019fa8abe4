"""Every figure of Abbrescia et al., arXiv:2510.05631, computed anew."""

import holoviews as hv
from distributed import Client

from rccscan import plots
from rccscan.execution.cluster import chosen_client
from rccscan.physics.gas import Gas
from rccscan.plots.pages import page
from rccscan.scan import Scan
from rccscan.studies.presets import PAPER_RCC, PAPER_RPC, POLARITIES

Sections = dict[str, list[hv.Overlay]]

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
        "Gas coefficients": [plots.gas_coefficients(gas)],
        "Clusters in a 2 mm gap": [
            plots.cluster_counts(RPC.events(client), legend=None),
            plots.cluster_sizes(gas),
        ],
    }


def _avalanches(client: Client) -> Sections:
    rpc, rcc = (scan.replace(space_charge=BOTH).avalanche(client=client) for scan in (RPC, RCC))
    undisturbed = rcc.sel(space_charge=False)
    growth = ("electrons", "ion_density")
    return {
        "One avalanche in a 2 mm RPC at 10 kV": [
            *(plots.profile(rpc, y) for y in growth),
            plots.profile(
                rpc.sel(space_charge=True), logy=False, legend=None, title="With space charge"
            ),
            plots.fields(rpc.sel(space_charge=True)),
        ],
        "Fields in a 1 mm RCC at 5800 V, without space charge": [
            plots.profile(undisturbed, y)
            for y in ("applied_field", "effective_townsend", "weighting_field")
        ],
        "One avalanche in a 1 mm RCC at 5800 V": [
            *(plots.profile(rcc, y) for y in growth),
            plots.fields(rcc.sel(space_charge=True)),
        ],
    }


def _responses(client: Client) -> Sections:
    sections = {}
    for gap, volts in RPC_VOLTAGES.items():
        ds = RPC.replace(gap=gap, hv=volts, space_charge=BOTH).response(client=client)
        sections[f"One electron in a {gap} mm RPC at {volts} V"] = [
            plots.response(ds, y) for y in ("induced_charge", "charge_ratio")
        ]
    ds = RCC.replace(space_charge=BOTH).response(client=client)
    sections["One electron in a 1 mm RCC at 5800 V"] = [
        plots.response(ds, y) for y in ("total_charge", "induced_charge", "charge_ratio")
    ]
    return sections


def _events(client: Client) -> Sections:
    quantities = ("total_charge", "induced_charge", "charge_ratio")
    events = RPC.events(client)
    sections = {
        "Events in a 2 mm RPC at 10 kV": [
            *(plots.distribution(events, quantity) for quantity in quantities),
            plots.ratio_against_charge(events, legend=None),
        ]
    }
    for volts in (5800, 6400):
        events = RCC.replace(hv=volts).events(client)
        sections[f"Efficient events in a 1 mm RCC at {volts} V"] = [
            plots.distribution(events, quantity, efficient_only=True) for quantity in quantities
        ]
    return sections


def _scans(client: Client) -> Sections:
    rpc, rcc = PAPER_RPC.compute(client), PAPER_RCC.compute(client)
    return {
        "RPCs against field": [
            *(plots.curves(rpc, f"mean_{kind}_charge") for kind in ("total", "induced")),
            *(plots.curves(rpc, y) for y in ("mean_charge_ratio", "efficiency")),
        ],
        "RCCs against field": [
            *(plots.curves(rcc, f"mean_{kind}_charge_efficient") for kind in ("total", "induced")),
            *(plots.curves(rcc, y) for y in ("mean_charge_ratio", "efficiency")),
        ],
        "RCCs against voltage and efficiency": [
            plots.curves(rcc, "efficiency", "hv"),
            plots.curves(rcc, "tail_fraction", "efficiency", logy=True),
            plots.curves(rcc, "mean_total_charge_efficient", "efficiency", logy=True),
        ],
    }
