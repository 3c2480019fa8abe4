"""What all visitors share: the server's file, its dask cluster, and the opening screen."""

import atexit
import gc
import logging
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from distributed import Client

from rccscan.dashboard.code import Program
from rccscan.dashboard.computer import Computer
from rccscan.dashboard.controls.entries import OPENING, entries_of, listed
from rccscan.dashboard.controls.fields import Values
from rccscan.dashboard.controls.form import BUILT_IN_GASES
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.study import TARGET, ChamberStudy, computed_study, saved_study, target_of
from rccscan.dashboard.views import Screen, screen_of
from rccscan.dashboard.views.base import Context
from rccscan.errors import ReadError, collected_warnings
from rccscan.execution.cluster import connect, local_client
from rccscan.execution.progress import Progress
from rccscan.physics.gas import Gas
from rccscan.storage.files import open_result
from rccscan.studies.scan_files import load_scan


class Opening(NamedTuple):
    """What a visitor without a link sees, with the warnings that computing it gave."""

    study: ChamberStudy
    screen: Screen
    scan_notes: list[str]
    view_notes: list[str]


class Launch:
    """Paths and addresses enter only here, from the command line."""

    def __init__(self, file: Path | None, scheduler: str | None) -> None:
        self.file, self.scheduler = file, scheduler
        self.is_saved = file is not None and file.suffix != ".py"
        scan = OPENING if file is None or self.is_saved else load_scan(file)
        self.entries = entries_of(scan, automatic=file is None)
        self.gases = {name: Gas.builtin(name) for name in BUILT_IN_GASES}
        self.gases |= {gas.name: gas for gas in listed(scan.parameters["gas"])}
        self.choices: Values = {}
        if (target := scan.parameters.get("target_efficiency")) is not None:
            self.choices[TARGET.key] = f"{100 * np.ravel(target)[0]:.10g}"
        if self.is_saved:
            with collected_warnings():
                self.saved_study(1)  # a mistake shows at once
        self.opening: Opening | None = None
        logging.getLogger("distributed").setLevel(logging.WARNING)  # or the server logs each task
        self._client: Client | None = None
        self._client_lock, self._opening_lock = threading.Lock(), threading.Lock()
        self._cleanup = ExitStack()
        atexit.register(self._cleanup.close)
        gc.freeze()  # or each of Bokeh's many collections walks through all the libraries

    def saved_study(self, target: float) -> ChamberStudy:
        """The file as it is now, since a run may still be writing to it."""
        assert self.file is not None
        result = open_result(self.file)
        if not {"efficiency", "status"} <= set(result.data_vars):
            raise ReadError(f"{self.file} has no efficiency: give the result of a whole scan.")
        return saved_study(result, target)

    def computed_opening(self, progress: Progress = False) -> Opening:
        """Computed by the first visitor who needs it, and kept for all."""
        with self._opening_lock:
            if self.opening:
                return self.opening
            computer = Computer(self.client, progress)
            target = target_of(TARGET.text_in(self.choices))
            with collected_warnings() as scan_notes:
                study = computed_study(self.entries, self.gases, target, computer)
            with collected_warnings() as view_notes:
                selection = Selection(study, self.choices)
                screen = screen_of(Context(selection, computer, Program(selection)))
            opening = Opening(study, screen, scan_notes, view_notes)
            if not computer.failures:
                self.opening = opening
            return opening

    def client(self) -> Client:
        """Connects on first use, and again after the dask cluster was lost."""
        with self._client_lock:
            if self._client is None or self._client.status != "running":
                self._cleanup.close()
                self._client = self._cleanup.enter_context(
                    connect(self.scheduler) if self.scheduler else local_client()
                )
            return self._client
