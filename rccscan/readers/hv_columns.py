"""Which columns of a measured scan hold the voltage, the efficiency, its error and the counts."""

from rccscan.readers.cells import Heading, heading, word_set

VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "kv": 1000.0, "kilovolt": 1000.0, "kilovolts": 1000.0}
PERCENT = {"%", "percent", "percentage", "pct", "pc"}

VOLTAGE = word_set(
    "hv hveff hvapp hvset hvmon hvcorr veff vapp vset vmon voltage highvoltage bias tension "
    "tensione tensao spannung hochspannung voltaje"
)
SHORT_VOLTAGE = {"v", "u", *VOLTS}
VOLTAGE_QUALIFIERS = word_set("eff effective app applied set mon corr corrected gap")
NOT_VOLTAGE = word_set(
    "th thr thresh threshold vth discriminator current lv low pmt ch channel point drop"
)
EFFICIENCY = word_set(
    "eff effi effic efficiency efficiencies efficienza effizienz efficacite eficiencia eps "
    "epsilon ε"
)
ERROR = word_set(
    "err errs error errors errore erreur erro fehler unc uncert uncertainty incertezza sigma "
    "σ sd std stdev stddev stderr delta δ ±"
)
EFFICIENCY_ERROR = word_set("efferr efferror erreff deff eeff δε σε δeff σeff")
FILLERS = word_set("in of on the stat statistical abs absolute binomial bar") | PERCENT
SIDES = word_set("low lo lower down minus high hi upper up plus sys syst systematic")
RELATIVE = {"rel", "relative"}
HITS = word_set(
    "hits hit nhits nhit numerator detected ndet passed pass npass coincidences fired efficient"
)
TRIGGERS = word_set(
    "triggers trigger trig ntrig ntrigger ntriggers denominator total ntot trials events "
    "nevents tracks"
)


def describe(name: str) -> Heading:
    return heading(name, {*VOLTS, *PERCENT})


def role(name: str) -> str:
    """One of hv, efficiency, error, bare error (not said of what), hits, triggers, or empty."""
    words, unit = describe(name)
    if words & EFFICIENCY_ERROR:
        return "error"
    is_voltage = bool(words & VOLTAGE) or (
        bool(words & SHORT_VOLTAGE) and words <= SHORT_VOLTAGE | VOLTAGE_QUALIFIERS
    )
    if words & ERROR or words == {"stat"}:  # as HEPData names it
        if is_voltage or unit in VOLTS or words & RELATIVE:
            return ""
        if words & EFFICIENCY:
            return "error"
        return "bare error" if words <= ERROR | FILLERS | SIDES else ""
    if is_voltage and not words & (NOT_VOLTAGE | {"efficiency"}):
        return "hv"
    if words & EFFICIENCY and unit not in VOLTS:
        return "efficiency"
    if "rate" in words:
        return ""
    return "hits" if words & HITS else "triggers" if words & TRIGGERS else ""
