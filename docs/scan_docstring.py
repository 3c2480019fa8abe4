"""Gives the docs site the docstring of ``Scan``, whose parameters are added as it is imported."""

from typing import Any

import griffe

from rccscan import Scan


class ScanDocstring(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        if cls.path == "rccscan.scan.Scan" and cls.docstring:
            cls.docstring.value = Scan.__doc__ or ""
