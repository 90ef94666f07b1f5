"""Keeps one copy of each module for tests and scripts, which also import ours by plain names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

from drledger._internal.loading import PACKAGES, PREFIX, ROOT


def plain_names_in_use() -> bool:
    """Whether one of our packages is already loaded by its plain name, and none is shadowed."""
    return any(name in sys.modules for name in PACKAGES) and all(map(_means_ours, PACKAGES))


class Finder:
    """Where a plain name would load our file again, gives the module of the private name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package = name.partition(".")[0]
        if package not in PACKAGES or not _means_ours(package):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Alias(name, spec.loader.path)
        return spec


class _Alias(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        private = PREFIX + self.name
        sys.modules[self.name] = import_module(private)
        # Importing a submodule anew would overwrite its package's attribute of the same name.
        for name, loaded in sys.modules.copy().items():
            if name.startswith(f"{private}."):
                sys.modules[name.removeprefix(PREFIX)] = loaded


def _means_ours(package: str) -> bool:
    if package in sys.modules:
        file = getattr(sys.modules[package], "__file__", None)
    else:
        file = getattr(PathFinder.find_spec(package), "origin", None)
    return file is not None and Path(file).resolve().parent == (ROOT / package).resolve()
