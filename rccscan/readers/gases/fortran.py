"""Numbers as Fortran programs print them."""

import re

# The exponent may have a D for its E, and has no letter at all if it has three digits.
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d{1,3}|[-+]\d{3})?|NaN|[-+]?Inf(?:inity)?"


def to_float(text: str) -> float:
    """The value of a text that matches ``NUMBER``."""
    return float(re.sub(r"[Dd]|(?<=[\d.])(?=[-+])", "e", text))
