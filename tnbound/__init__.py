"""Proven entanglement depth of spins, from what a lab measures.

The names in ``__all__`` are the whole public interface. Each is imported on first use, so that
``import tnbound`` and ``tnbound --help`` stay quick. `__init__.pyi` lists them, for that and
for type checkers.
"""

import re
from importlib import import_module
from pathlib import Path

from tnbound.support.version import __version__ as __version__

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_MODULE_OF = {name: module for module, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.M)}

__all__ = sorted(set(_MODULE_OF) - {"__version__"})


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'tnbound' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULE_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
