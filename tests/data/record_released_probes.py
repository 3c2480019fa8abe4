"""Record the probes of commit d13264a for rccscan/execution/released.py. See README.md here."""

import json
import zipfile
from itertools import combinations, product
from pathlib import Path

import numpy as np

import rccscan
from rccscan.execution import fingerprint

HERE = Path(__file__).resolve().parent
RECORD = HERE.parents[1] / "rccscan" / "execution" / "data" / "released_probes.json"
FLUCTUATING = [
    "_".join(["fluctuations", *met])
    for n_met in range(4)
    for met in combinations(["tracks", "rate", "target"], n_met)
]
OF_FORMAT_1 = ["plain", "tracks", "fluctuations", "fluctuations_tracks"]


def format_1():
    """The fingerprint that commit ac07aa9 stored, which this engine must give too."""
    with zipfile.ZipFile(HERE / "format_1_samples.zip") as samples:
        stored = json.loads(samples.read("finished.zarr/.zattrs"))["engine_fingerprint"]
    assert fingerprint._is_format_1_engine(stored)
    return {"fingerprint": stored, "paths": OF_FORMAT_1}


def format_2():
    def as_list(values):
        return [None if np.isnan(value) else float(f"{value:.13g}") for value in np.ravel(values)]

    fingerprint._digest = as_list
    for method, timing in product(["sampled", "exact"], [False, True]):
        settings = {"method": method, "timing": timing}
        also = OF_FORMAT_1 if method == "sampled" and not timing else []
        for path in dict.fromkeys([*also, *FLUCTUATING]):
            found = fingerprint._probe("observables", path, tuple(settings.items()))
            yield {"path": path, "settings": settings, "found": found}


if __name__ == "__main__":
    assert rccscan.__version__ == "0.2.0", "put a checkout of d13264a on PYTHONPATH"
    first = json.dumps(format_1())
    lines = ",\n".join(json.dumps(entry) for entry in format_2())
    RECORD.write_text(f'{{"format_1": {first},\n"format_2": [\n{lines}\n]}}\n', "utf-8")
