"""Puts the stand-ins in the place of the packages themselves."""

import importlib
import importlib.util
import os
import sys
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from spinlens.compat import lenspyx, pixell
from spinlens.compat._peers import refusal

_PREFIX = "spinlens.compat."
_STAND_INS = {
    name.removeprefix(_PREFIX): module
    for name, module in sys.modules.copy().items()
    if name.startswith(lenspyx.__name__)
}


class _OtherModules(Loader):
    """Finds the modules that have no stand-in in the folders of lenspyx, if it is installed."""

    def __init__(self, folders: list[str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        own_name = name.removeprefix(_PREFIX)
        parent = own_name.rpartition(".")[0]
        if parent not in _STAND_INS:
            return None
        folders = [os.path.join(folder, *parent.split(".")[1:]) for folder in self._folders]
        spec = PathFinder.find_spec(own_name, folders)
        if spec is None:
            cause = "lenspyx has no such module" if folders else "lenspyx is not installed"
            raise ModuleNotFoundError(f"{refusal(name)}, and {cause}")
        # `from lenspyx import x` asks under the stand-in's name, and must get the same module.
        return spec if name == own_name else ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        sys.modules[name] = importlib.import_module(name.removeprefix(_PREFIX))


def _replace_lenspyx() -> None:
    sys.modules.pop("lenspyx", None)
    peer = importlib.util.find_spec("lenspyx")
    sys.meta_path.insert(0, _OtherModules(list(peer and peer.submodule_search_locations or ())))
    sys.modules.update(_STAND_INS)
    for name, module in sys.modules.copy().items():
        parent, _, child = name.rpartition(".")
        if parent in _STAND_INS and name not in _STAND_INS:
            setattr(_STAND_INS[parent], child, module)


def install() -> None:
    """From now on, `import lenspyx` gives the stand-in, and pixell.lensing's two calls are ours.

    Call it before the script's own imports: a name that was imported earlier keeps its meaning.
    Neither package needs to be installed. If lenspyx is, the modules that have no stand-in, such as
    `lenspyx.wigners`, remain its own.
    """
    if sys.modules.get("lenspyx") is not lenspyx:
        _replace_lenspyx()
    if importlib.util.find_spec("pixell"):
        lensing = importlib.import_module("pixell.lensing")
        for name in pixell.__all__:
            setattr(lensing, name, getattr(pixell, name))
