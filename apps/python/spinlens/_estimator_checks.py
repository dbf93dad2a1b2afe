"""Warns if an estimator's weights, total spectra and data do not fit each other.

They are compared with one another, so any unit or toy spectrum passes if it is used throughout.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spinlens import _core, _diagnostics
from spinlens._arguments import ComplexArray, RealArray

# Beyond it, the lensed spectra of the weights can far exceed those of delensed data.
_LAST_COMPARED = 3000
# Up to it, multipoles have too few modes to be judged apart.
_LOW_DEGREES = 16
# The total over the signal, where the signal dominates.
_LEAST_TOTAL, _MOST_TOTAL = 0.5, 3.0
# A total that exceeds the signal by more than this is a way to leave multipoles out.
_DROPPED = 1e6


def _band_starts(degrees: NDArray[np.intp]) -> NDArray[np.intp]:
    """Positions in `degrees`, up to half an octave apart. The low multipoles share one band."""
    first, end = max(degrees[0], _LOW_DEGREES), max(degrees[-1], _LOW_DEGREES)
    edges = np.geomspace(first, end, math.ceil(2 * math.log2(end / first)) + 1)
    return np.unique([0, *np.searchsorted(degrees, edges[1:-1])])


def _compare_total(signal: RealArray, total: RealArray, l: NDArray[np.intp]) -> tuple[float, str]:
    """The least ratio of the two in any band, and what the total probably is if it is wrong."""
    l = l[l <= max(_LAST_COMPARED, 1.2 * l[0])]
    signal, total, starts = signal[l], total[l], _band_starts(l)

    def over_signal(values: RealArray) -> RealArray:
        return np.array([np.median(band) for band in np.split(values / signal, starts[1:])])

    def fitting_bands(values: RealArray) -> int:
        ratios = over_signal(values)
        return int(np.sum(ratios <= _MOST_TOTAL)) if ratios.min() >= _LEAST_TOTAL else 0

    least = float(over_signal(total).min())
    # Steep noise can fit one band by chance.
    to_beat = max(fitting_bands(total), int(starts.size > 1 or l[0] > _LOW_DEGREES))
    if fitting_bands(1 / total) > to_beat:
        return least, "looks like an inverse filter, 1 / (C_l + N_l)"
    # A total that never rises is rather white noise on a power law.
    if np.any(np.diff(total) > 0) and fitting_bands(total * 2 * np.pi / (l * (l + 1.0))) > to_beat:
        return least, "looks like l(l+1)C_l/2pi"
    if least >= _LEAST_TOTAL:
        return least, ""
    return least, (
        f"falls to {least:.2g} times that of cl, as if it were the noise alone, still had the beam "
        "or had another unit"
    )


def _total_slip(signal: RealArray, total: RealArray) -> str:
    """Both have a row for T and for E. A multipole counts if it has a signal and a finite total."""
    excess = {}
    for name, own_signal, own_total in zip(("TT", "EE"), signal, total):
        if (l := np.flatnonzero((own_signal > 0) & np.isfinite(own_total))).size:
            excess[name], slip = _compare_total(own_signal, own_total, l)
            if slip:
                return f"the {name} of total_cl {slip}"
    # One field alone may have been drowned on purpose.
    if excess and (least := min(excess.values())) > 1e5:
        return f"total_cl is {least:.0e} times cl or more, as if it had another unit or scaling"
    return ""


class _FieldCheck:
    """Compares one field's power with its total spectrum, on the orders m = 0, 1, 2, 4, 8, ..."""

    def __init__(self, letter: str, total: RealArray, degrees: NDArray[np.intp]) -> None:
        self._letter = letter
        orders = np.append(0, 2 ** np.arange(int(degrees[-1]).bit_length()))
        places, columns = np.nonzero(degrees[:, None] >= orders)
        self._l, self._m = degrees[places], orders[columns]
        self._total = total[self._l]
        self._starts = np.searchsorted(places, _band_starts(degrees))
        self._counts = np.diff(self._starts, append=places.size)

    def slip(self, alm: ComplexArray, filtered: bool) -> str | None:
        sample = alm[self._m * (2 * _core.alm_lmax(alm.size) + 1 - self._m) // 2 + self._l]
        power = sample.real**2 + sample.imag**2
        power = power * self._total if filtered else power / self._total
        ratios = np.add.reduceat(power, self._starts) / self._counts
        ratios = ratios[ratios > 0]
        if not ratios.size:
            return None
        least, most = ratios.min(), ratios.max()
        # A mask, or a map of noise or foregrounds alone, lowers the power, though not so far, nor
        # so evenly. B may be any amount lower, down to rounding.
        is_low = self._letter != "B" and (most < 1e-9 or most < min(1e-5, 4 * least))
        if not is_low and least < 1e3:
            return None
        return f"{self._letter} has about {most if is_low else least:.0e} times the power"


class InputChecks:
    """Checks the spectra at once, and then each sky. The estimator has accepted them all.

    Args:
        weights: the rows of `spectra.NAMES`.
        total: likewise.
        letters: the fields that the estimator uses.
        limits: lmin and lmax.
    """

    def __init__(
        self, weights: RealArray, total: RealArray, letters: str, limits: tuple[int, int]
    ) -> None:
        first, end = max(limits[0], 2), limits[1] + 1
        # The lensed BB is no measure for data that may be delensed.
        signal = np.zeros((len(weights), end))
        rows = [row for row in (0, 1) if "TE"[row] in letters]
        signal[rows, first:] = np.nan_to_num(weights[rows, first:end], posinf=0, neginf=0)
        _, doubts = _core.check_unlensed(_core.spectra(signal), "cl")

        with np.errstate(over="ignore"):
            slip = _total_slip(signal, total[:, :end])
        if slip and not doubts:
            doubts.append(
                f"{slip}. It must be the raw C_l of the signal plus the noise, without the beam "
                "and in the unit of cl"
            )

        self._fields: dict[int, _FieldCheck] = {}
        for row, letter in ((row, letter) for row, letter in enumerate("TEB") if letter in letters):
            degrees = first + np.flatnonzero(np.isfinite(total[row, first:end]))
            own = signal[row, degrees]
            degrees = degrees[(own <= 0) | (total[row, degrees] < _DROPPED * own)]
            if degrees.size:
                self._fields[row] = _FieldCheck(letter, total[row], degrees)
        _diagnostics.tell((), doubts)

    def check_sky(self, name: str, fields: Sequence[ComplexArray | None], filtered: bool) -> None:
        for row, check in self._fields.items():
            field = fields[row]
            if field is None or not (slip := check.slip(field, filtered)):
                continue
            expected = "1 / total_cl, which filtered fields have" if filtered else "total_cl"
            return _diagnostics.warn(
                f"{name}: {slip} of {expected}. Check that the fields and the spectra have the "
                f"same unit, such as muK, and that filtered={filtered} is right"
            )
