"""How the stand-ins read the options that the other packages share, and refuse the rest."""

from collections.abc import Callable
from typing import Any, NoReturn

from spinlens import _arguments

_LOOSEST_EPSILON = 1e-3


def refusal(what: str) -> str:
    return f"spinlens.compat does not support {what.removeprefix('spinlens.compat.')}"


def missing_from(owner: str) -> Callable[[str], NoReturn]:
    """A `__getattr__` for a module or class that has only some of its peer's names."""

    def refuse(name: str) -> NoReturn:
        raise AttributeError(refusal(f"{owner}.{name}"))

    return refuse


def thread_count(nthreads: Any) -> int:
    """0 or less, or False, asks for the default."""
    return 0 if nthreads is False else max(_arguments.integer("nthreads", nthreads), 0)


def tolerance(epsilon: Any) -> float:
    """A request that is looser than any of ours is met by our loosest."""
    asked = _arguments.number("epsilon", epsilon)
    return _LOOSEST_EPSILON if _LOOSEST_EPSILON < asked < 1 else asked
