"""Puts the stand-ins in the place of the packages themselves."""

import importlib
import importlib.util
import sys

from spinlens.compat import lenspyx, pixell
from spinlens.compat._peers import refusal

_PREFIX = "spinlens.compat."


class _MissingParts:
    """An import finder. Every module of the stand-in is loaded, so it is asked only for others."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name.removeprefix(_PREFIX).startswith("lenspyx."):
            raise ModuleNotFoundError(refusal(name))


def install() -> None:
    """From now on, `import lenspyx` gives the stand-in, and pixell.lensing's two calls are ours.

    Call it before the script's own imports: a name that was imported earlier keeps its meaning.
    Neither package needs to be installed.
    """
    for name in list(sys.modules):
        if name.partition(".")[0] == "lenspyx":
            del sys.modules[name]
    for name, module in list(sys.modules.items()):
        if name.startswith(lenspyx.__name__):
            sys.modules[name.removeprefix(_PREFIX)] = module
    if _MissingParts not in sys.meta_path:
        sys.meta_path.insert(0, _MissingParts)
    if importlib.util.find_spec("pixell"):
        lensing = importlib.import_module("pixell.lensing")
        for name in pixell.__all__:
            setattr(lensing, name, getattr(pixell, name))
