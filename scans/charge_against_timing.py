"""The paper's tube gives less charge in positive polarity. Which polarity gives better timing?

Run as a script, this prints the table in docs/validation.md.
"""

from rccscan import Scan

scan = Scan.realistic(
    target_efficiency=0.8,
    track=["normal", "beam"],
    polarity=["positive", "negative"],
    gap=1,
    radius=2,
    timing=True,
    n_events=20_000,
)

if __name__ == "__main__":
    quoted = ["hv", "mean_ion_charge", "time_resolution", "time_resolution_corrected"]
    print(scan.compute().to_dataframe()[quoted].round(2).to_string())
