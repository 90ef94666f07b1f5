"""`commands`, `projections` and `ledger`, under names that no module of a user's can have.

Their source imports them by their plain names. Here they are loaded as `drledger._internal.ledger`
and so on, and the plain names stay free.
"""

import sys
from importlib import import_module
from types import ModuleType

from drledger._internal import aliases, loading

_PREFIX = "" if aliases.plain_names_in_use() else loading.PREFIX

sys.meta_path.insert(0, loading.Finder())
if _PREFIX:
    sys.meta_path.insert(0, aliases.Finder())


def load(name: str) -> ModuleType:
    """One of our modules, by the name that the source gives it."""
    return import_module(_PREFIX + name)
