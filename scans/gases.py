"""What do the greener gases cost a CMS-type double gap in voltage, charge and timing?

Run as a script, this prints the comparison in docs/own-gas.md.
"""

from rccscan import Scan

scan = Scan.realistic(
    target_efficiency=0.95,
    gas=["standard", "co2_30", "ECO2", "ECO3"],
    gap=2,
    n_layers=2,
    electrode_thickness=2,
    threshold=60,
    timing=True,
)

if __name__ == "__main__":
    quoted = ["hv", "mean_ion_charge", "time_resolution", "gwp", "co2_equivalent"]
    print(scan.compute().to_dataframe()[quoted].to_string(float_format="{:.4g}".format))
