"""Does positive polarity keep its advantage under real tracks, with gain fluctuations?

Run as a script, this prints the comparison at equal efficiency that docs/validation.md quotes.
"""

from rccscan import Scan, at_efficiency

scan = Scan(
    hv=range(4800, 8001, 20),
    gap=1,
    radius=2,
    polarity=["positive", "negative"],
    track=["normal", "beam", "cosmic"],
    fluctuations=[False, True],
    n_events=100_000,
)

if __name__ == "__main__":
    equal = at_efficiency(scan.compute(), [0.8, 0.9, 0.95])
    quoted = ["hv", "mean_total_charge", "tail_fraction"]
    table = equal.to_dataframe(["fluctuations", "track", "target_efficiency", "polarity"])[quoted]
    print(table.unstack("polarity").to_string(float_format="{:.4g}".format))
