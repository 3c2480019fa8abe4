"""How much of the freon can CO2 replace, and what does it cost in voltage, charge and current?"""

from rccscan import Gas, Scan

scan = Scan.realistic(
    target_efficiency=0.95,
    gas=[Gas.mixture(C2H2F4=94 - co2, CO2=co2, iC4H10=5, SF6=1) for co2 in range(0, 61, 10)],
    gap=[1.4, 2],
    n_layers=2,
    threshold=60,
    rate=500,
    background="gamma",
)
