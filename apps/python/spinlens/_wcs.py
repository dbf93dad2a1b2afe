"""Passes the WCS of a pixell map on to the extension, which says where its pixels lie."""

from collections.abc import Sequence
from typing import Any

from spinlens import _arguments, _core

Cards = dict[str, float | str]


def carried_by(values: Any) -> list[Any]:
    """The WCS of a pixell map, or of each in a list."""
    items = values if isinstance(values, list | tuple) else [values]
    return [item.wcs for item in items if getattr(item, "wcs", None) is not None]


def cards_of(wcs: Any) -> Cards:
    """With every digit, which `to_header` would round."""
    if not hasattr(wcs, "wcs"):
        raise TypeError(f"wcs is of type {type(wcs).__name__}, but must be an astropy WCS")
    own = wcs.wcs
    matrix = own.get_cdelt()[:, None] * own.get_pc()
    cards: Cards = {"RADESYS": own.radesys}
    for i in range(2):
        cards |= {f"CTYPE{i + 1}": own.ctype[i], f"CRPIX{i + 1}": float(own.crpix[i])}
        cards |= {f"CRVAL{i + 1}": float(own.crval[i])}
        cards |= {f"CD{i + 1}_{j + 1}": float(matrix[i, j]) for j in range(2)}
    defined = {"LONPOLE": own.lonpole, "LATPOLE": own.latpole, "EQUINOX": own.equinox}
    return cards | {key: float(value) for key, value in defined.items() if value == value}


def pixels_of(shape: Sequence[int], wcs: Any) -> tuple[int, int, Sequence[float], Sequence[float]]:
    """The arguments of a `PlateCarree`. Axes of `shape` before the last two are passed over."""
    cards = cards_of(wcs)
    if len(shape) < 2:
        raise ValueError(f"shape is {shape!r}, but must end in (ny, nx)")
    rows, columns = (_arguments.integer("shape", extent, 1) for extent in shape[-2:])
    cards["CTYPE1"] = cards["CTYPE1"] or "plain"
    try:
        degrees = _core.wcs_pixels([_core.Card(*card) for card in cards.items()], (rows, columns))
    except ValueError as error:
        raise ValueError(
            f"the geometry {error}. For any other pixels, use spinlens.Points"
        ) from None
    return rows, columns, degrees[:2], degrees[2:]
