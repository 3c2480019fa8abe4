"""The figures of arXiv:2510.05631 beside ours. As a script, prints the table in docs/model.md."""

from functools import cache

from rccscan import Scan

CASES = {
    "RCC, 5800 V, negative": {"hv": 5800, "gap": 1, "radius": 2, "polarity": "negative"},
    "RCC, 5800 V, positive": {"hv": 5800, "gap": 1, "radius": 2},
    "RCC, 6400 V, negative": {"hv": 6400, "gap": 1, "radius": 2, "polarity": "negative"},
    "RCC, 6400 V, positive": {"hv": 6400, "gap": 1, "radius": 2},
    "RPC, 10 kV": {"hv": 10_000, "gap": 2, "electrode_thickness": 1.8},
}
_RCC = ("mean_total_charge_efficient", "mean_induced_charge_efficient", "efficiency")
_ONE_ELECTRON = ("total_charge", "induced_charge")
_RPC = ("mean_total_charge", "mean_induced_charge", "mean_charge_ratio", "efficiency")
PUBLISHED = [
    (case, name, value)
    for case, names, values in [
        ("RCC, 5800 V, negative", _ONE_ELECTRON + _RCC, (1.6, 0.2, 2.7, 0.27, 0.65)),
        ("RCC, 5800 V, positive", _ONE_ELECTRON + _RCC, (1.9, 0.12, 6.5, 0.25, 0.91)),
        ("RCC, 6400 V, negative", _RCC, (9, 1.1, 0.88)),
        ("RCC, 6400 V, positive", _RCC, (19, 1.6, 0.98)),
        ("RPC, 10 kV", _RPC, (16, 1.25, 15, 0.98)),
    ]
    for name, value in zip(names, values, strict=True)
]


@cache
def _results(case):
    scan = Scan(**CASES[case], method="exact")
    return {**scan.compute().data_vars, **scan.response(0).data_vars}


def ours(case, name):
    return _results(case)[name].item()


if __name__ == "__main__":
    print("| Case | Quantity | Paper | rccscan | Difference |\n| --- | --- | --- | --- | --- |")
    for case, name, paper in PUBLISHED:
        value = ours(case, name)
        off = (
            f"{100 * (value - paper):+.1f} points"
            if name == "efficiency"
            else f"{100 * (value / paper - 1):+.0f} %"
        )
        quantity = f"one electron's `{name}`" if name in _ONE_ELECTRON else f"`{name}`"
        print(f"| {case} | {quantity} | {paper:g} | {value:#.3g} | {off} |")
