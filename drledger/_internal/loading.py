"""Loads the three packages under their private names, from the folders beside `drledger`."""

import builtins
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

PACKAGES = ("commands", "projections", "ledger")
PREFIX = "drledger._internal."
ROOT = Path(__file__).parents[2]


class Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        plain = name.removeprefix(PREFIX)
        if plain == name or plain.partition(".")[0] not in PACKAGES:
            return None
        spec = PathFinder.find_spec(name, [str(ROOT)] if plain in PACKAGES else path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        # A function keeps its module's builtins, so this also covers the imports inside it.
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


def _import(
    name: str,
    globals: Mapping[str, object] | None = None,
    locals: Mapping[str, object] | None = None,
    fromlist: Sequence[str] | None = (),
    level: int = 0,
) -> ModuleType:
    package = name.partition(".")[0]
    if level or package not in PACKAGES:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(PREFIX + name, globals, locals, fromlist)
    return module if fromlist else sys.modules[PREFIX + package]
