"""What all visitors share: the file that the server was started on, and the cluster."""

import atexit
import gc
import logging
import threading
from contextlib import ExitStack
from pathlib import Path

import xarray as xr
from distributed import Client

from rccscan.dashboard.entries import OPENING, Entries
from rccscan.execution.cluster import connect, local_client
from rccscan.storage.files import open_result
from rccscan.studies.scan_files import load_scan

Outcome = tuple[xr.Dataset, Entries]  # a result, and the form that gives it


class Launch:
    """Paths and addresses enter only here, from the command line."""

    def __init__(self, file: Path | None, scheduler: str | None) -> None:
        self.file, self.scheduler = file, scheduler
        self.is_saved = file is not None and file.suffix != ".py"
        self.scan = OPENING if file is None or self.is_saved else load_scan(file)
        if self.is_saved:
            self.saved_result()  # a mistake shows at once
        self.opening: Outcome | None = None  # OPENING, once computed
        logging.getLogger("distributed").setLevel(logging.WARNING)  # or the server logs each task
        self._client: Client | None = None
        self._lock = threading.Lock()
        self._cleanup = ExitStack()
        atexit.register(self._cleanup.close)
        gc.freeze()  # or each of Bokeh's many collections walks through all the libraries

    def saved_result(self) -> xr.Dataset:
        assert self.file is not None
        return open_result(self.file)

    def client(self) -> Client:
        """Connects on first use, and again after the cluster was lost."""
        with self._lock:
            if self._client is None or self._client.status != "running":
                self._cleanup.close()
                self._client = self._cleanup.enter_context(
                    connect(self.scheduler) if self.scheduler else local_client()
                )
            return self._client
