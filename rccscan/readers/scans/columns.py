"""What a column of a measured scan holds, judged by its name."""

import re
from functools import lru_cache

import numpy as np

from rccscan.readers.field_units import FIELD_UNITS
from rccscan.readers.tables.cells import PLUS_MINUS
from rccscan.readers.tables.headings import Heading, heading, word_set
from rccscan.readers.tables.table import FileTable

VOLTS = dict.fromkeys(("v", "volt", "volts", "в"), 1.0)
VOLTS |= dict.fromkeys(("kv", "kilovolt", "kilovolts", "кв"), 1000.0)
LARGEST_ERROR = 0.25  # of the highest value in its column
PERCENT = {"%", "percent", "percentage", "pct", "pc"}
FRACTION = {"fraction", "frac"}

VOLTAGE = word_set(
    "hv hveff hvapp hvset hvmon hvcorr veff vapp vset vmon voltage highvoltage bias tension "
    "tensione tensao spannung hochspannung voltaje voltagem voltaggio spanning napiecie gerilim "
    "напряжение 电压 高压 電圧"
)
SHORT_VOLTAGE = {"v", "u", "ht", *VOLTS}
VOLTAGE_QUALIFIERS = word_set("eff effective app applied set mon corr corrected gap")
NOT_VOLTAGE = word_set(
    "th thr thresh threshold vth discriminator current lv low pmt ch channel point drop"
)
STEP = word_set(
    "step steps point points pt index idx setting schritt stufe passo punto paso ponto pas etape "
    "hvpoint hvstep"
)
COUNTING = word_set("n no nr num number id scan set")
FIELD = word_set("field efield campo champ feld feldstarke поле 电场")
EFFICIENCY = word_set(
    "eff effi effic efficiency efficiencies efficienza effizienz efficacite eficiencia eps "
    "epsilon ε efficience efficientie rendement wirkungsgrad nachweiswahrscheinlichkeit "
    "wydajnosc efektywnosc verim эффективность 效率 効率"
)
ERROR = word_set(
    "err errs error errors errore erreur erro fehler unc uncert uncertainty incertezza sigma "
    "σ sd std stdev stddev stderr delta δ ± uncertainties incertitude incertidumbre incerteza "
    "unsicherheit messfehler fout bład niepewnosc hata ошибка погрешность 误差 誤差 errorbar "
    "yerr dy ey eyl eyh errlow errhigh errlo errhi errup errdown sem deviation"
)
EFFICIENCY_ERROR = word_set("efferr efferror erreff deff eeff δε σε δeff σeff effunc effsigma")
ERROR_PREFIXES = word_set("d e s se")
PREFIXED_ERROR = re.compile(r"(?:[dDes]|se)[_ ]?(?:[Ee]ff|EFF|[Ee]ps|ε)")  # as in dEff_top
FIELD_SYMBOL = re.compile(r"E(?:[_ ]?(?:eff|app|gap|gas))?")
# Ways to put an error on a ratio of counts, so the error is the efficiency's.
BINOMIAL = word_set(
    "wilson clopper pearson cp binomial binom bayes bayesian jeffreys wald agresti coull"
)
SYSTEMATIC = word_set("sys syst systematic")
METHODS = word_set("poisson bootstrap feldman cousins ci cl confidence interval stat statistical")
METHODS |= BINOMIAL | SYSTEMATIC
FILLERS = word_set("in of on the abs absolute bar bars standard score normal half width")
FILLERS |= PERCENT | FRACTION
LOW_SIDE = word_set("low lo lower down dn minus min neg inf unten errlow errlo errdown eyl l")
HIGH_SIDE = word_set("high hi upper up plus max pos sup oben errhigh errhi errup eyh h")
SIDES = LOW_SIDE | HIGH_SIDE
RELATIVE = word_set("rel relative relativo relativer")
HITS = word_set(
    "hits hit nhits nhit numerator detected ndet passed pass npass coincidences fired efficient"
)
TRIGGERS = word_set(
    "triggers trigger trig ntrig ntrigger ntriggers denominator total ntot trials events "
    "nevents tracks"
)
# Quantities that a scan records beside the efficiency, and that label no curve.
READINGS = word_set(
    "current i imon corrente strom courant corriente noise dark cluster size cs cm multiplicity "
    "charge q streamer stream resolution humidity rh accidental accidentals "
    "fake background bkg probability prob fraction"
)


@lru_cache(maxsize=4096)
def describe(name: str) -> Heading:
    """The words and the unit of a name. A lone + or − becomes the word plus or minus."""
    name = re.sub(PLUS_MINUS, "±", name)
    name = re.sub(r"\+(?![\w+])|^\+", " plus ", name)
    name = re.sub(r"(?<![-\[])-(?=$|[\])]| ?[\[(])|^-", " minus ", name)
    return heading(name, {*VOLTS, *PERCENT, *FIELD_UNITS})


@lru_cache(maxsize=4096)
def role(name: str) -> str:
    """One of hv, step, field, efficiency, error (of any quantity), hits, triggers, or empty."""
    value, _, error = re.sub(PLUS_MINUS, "±", name).partition("±")
    if describe(error).words & (ERROR | METHODS) and role(value) in ("efficiency", "hv", "field"):
        return role(value)  # "efficiency ± error" names one column
    words, unit, _ = describe(name)
    if words & (EFFICIENCY_ERROR | ERROR) or PREFIXED_ERROR.match(name):
        return "error"
    if (
        FIELD_SYMBOL.fullmatch(name)
        or unit in FIELD_UNITS
        or (words & FIELD and not words & {"magnetic", "b"})
    ):
        return "field"
    is_voltage = bool(words & VOLTAGE) or (
        bool(words & SHORT_VOLTAGE) and words <= SHORT_VOLTAGE | VOLTAGE_QUALIFIERS
    )
    if is_voltage and not words & (NOT_VOLTAGE | {"efficiency"}):
        return "hv"
    if words & STEP and words <= STEP | VOLTAGE | SHORT_VOLTAGE | COUNTING:
        return "step"
    if words & METHODS and words <= METHODS | FILLERS | SIDES | EFFICIENCY:
        return "error"
    if words & EFFICIENCY and unit not in VOLTS:
        return "efficiency"
    if "rate" in words:
        return ""
    return "hits" if words & HITS else "triggers" if words & TRIGGERS else ""


def having(table: FileTable, wanted: str) -> list[int]:
    """The columns of a role that hold any number."""
    columns = range(len(table.names))
    return [i for i in columns if role_in(table, i) == wanted and table.has_numbers(i)]


def role_in(table: FileTable, column: int) -> str:
    """A column's role, where its values tell whether "std" is a deviation or the standard gas."""
    name = table.names[column]
    plain = role(re.sub(r"(?i)std(?![de])", " ", name))
    if plain == role(name) or plain not in ("efficiency", "hv", "field"):
        return role(name)
    peers = [i for i, other in enumerate(table.names) if role(other) == plain]
    own, *others = (np.nanmax(table.numbers(i)[0], initial=0) for i in (column, *peers))
    return plain if own > LARGEST_ERROR * max(others, default=0) else "error"
