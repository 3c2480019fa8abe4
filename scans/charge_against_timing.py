"""The paper's tube gives less charge in positive polarity. Which polarity gives better timing?

Run as a script, this prints the table in docs/design.md.
"""

from rccscan import Scan

scan = Scan(
    target_efficiency=0.8,
    track=["normal", "beam"],
    polarity=["positive", "negative"],
    gap=1,
    radius=2,
    fluctuations=True,
    timing=True,
    method="exact",
    n_events=100_000,
)

if __name__ == "__main__":
    quoted = ["hv", "mean_ion_charge", "time_resolution", "time_resolution_corrected"]
    print(scan.compute().to_dataframe()[quoted].round(2).to_string())
