"""What every tab of the dashboard provides."""

from collections.abc import Callable, Collection
from typing import Any

from distributed import Client

from rccscan.dashboard.selection import Selected
from rccscan.execution.progress import Report

GetClient = Callable[[], Client]


class View:
    key: str  # in the URL
    title: str
    layout: Any
    controls: dict[str, Any]  # widgets that change the view, by their key in the URL

    def toolbar(self) -> list[Any]:
        return list(self.controls.values())

    def varied(self, selected: Selected) -> Collection[str | None]:
        """The dimensions of which the view shows every value."""
        return ()

    def read(self, selected: Selected, client: GetClient, progress: Report) -> Any:
        """Read and compute what is shown. This runs in a thread, and changes no widget."""
        raise NotImplementedError

    def show(self, data: Any) -> None:
        raise NotImplementedError
