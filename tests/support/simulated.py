"""Tiny skies from a dict, and what the simulator says about their inputs."""

import logging
import warnings

import spinlens

LMAX, L = 24, 32


def simulator(**keys):
    """Keys are dotted, with __ for the dot."""
    dotted = {key.replace("__", "."): value for key, value in keys.items()}
    return spinlens.Simulator({"lmax": LMAX, "lmax_buffer": L - LMAX} | dotted)


def made(product, **keys):
    """The product. Warnings are left to `said`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return simulator(**keys).realization(0, products=product)[product]


def said(product, **keys):
    """The notes and the warnings of making the product, each as one text."""
    notes, logger = [], logging.getLogger("spinlens")
    handler, level = logging.Handler(), logger.level
    handler.emit = lambda record: notes.append(record.getMessage())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            simulator(**keys).realization(0, products=product)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
    return "\n".join(notes), "\n".join(str(warning.message) for warning in caught)
