"""Passes notes on to the logger "spinlens", and warnings to Python's own."""

import inspect
import logging
import warnings
from collections.abc import Iterable

logger = logging.getLogger("spinlens")


def warn(message: str) -> None:
    """A UserWarning at the caller's line, however deep within the package it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "spinlens":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def tell(notes: Iterable[str], doubts: Iterable[str]) -> None:
    for note in notes:
        logger.info(note)
    for doubt in doubts:
        warn(doubt)
