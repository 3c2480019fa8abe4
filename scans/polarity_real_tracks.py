"""Does positive polarity keep its advantage under real tracks, with strips and with pads?

Run as a script, this prints the comparison at equal efficiency.
"""

from rccscan import Scan, at_efficiency

scan = Scan.realistic(
    hv=range(4800, 8001, 50),
    gap=1,
    radius=2,
    polarity=["positive", "negative"],
    track=["normal", "beam", "cosmic"],
    signal_share=[0.2, 1],
)

if __name__ == "__main__":
    equal = at_efficiency(scan.compute(), [0.8, 0.9, 0.95])
    quoted = ["hv", "mean_ion_charge", "tail_fraction"]
    table = equal.to_dataframe(["signal_share", "track", "target_efficiency", "polarity"])[quoted]
    print(table.unstack("polarity").to_string(float_format="{:.4g}".format))
