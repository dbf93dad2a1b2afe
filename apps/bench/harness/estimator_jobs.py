"""The speed of the quadratic estimators, and the amplitudes with which they follow the lens."""

from functools import partial

import numpy as np
import spinlens
from measuring import Steps
from plain_estimator import PAIRS, Real, degrees, plain_estimate
from skies import planck_spectra, white_noise


def estimate(lmax: int, by_ducc0: bool) -> Steps:
    cl = spinlens.lensed_spectra(spinlens.read_spectra("planck2018"), lmax=lmax)
    total = {key: cl[key] + 1e-6 for key in ("TT", "EE", "BB")}
    l = degrees(lmax)
    teb = white_noise(3, l.size)
    teb[:, : lmax + 1].imag = 0
    for field, power in zip(teb, total.values()):
        field *= np.sqrt(power / 2)[l]
    set_up = partial(spinlens.QuadraticEstimator, cl, total, 2, lmax)
    estimator = set_up()
    if by_ducc0:
        return {"mv": partial(plain_estimate, "mv", teb, (cl, total), 2, estimator.norm, 0)}
    return {
        "mv": partial(estimator, teb),
        "norm and N0": lambda: set_up().n0[:, 2:],
        "memory": lambda: f"{estimator.memory() / 1e9:.2f} GB without the sky and the estimate",
    }


def _power(alm: np.ndarray, lmax: int) -> Real:
    l = degrees(lmax)
    twice = np.where(np.arange(l.size) > lmax, 2, 1)
    return np.bincount(l, twice * abs(alm) ** 2) / (2 * np.arange(lmax + 1) + 1)


def _smoothed(power: Real) -> Real:
    """A fit in log L, so that the weights do not follow the noise that they weigh."""
    x = np.log(np.maximum(np.arange(power.size), 2))
    return np.exp(np.polynomial.Polynomial.fit(x[2:], np.log(power[2:]), 4)(x))


def _amplitude(cross: Real, power: Real, estimate_power: Real) -> str:
    """The arrays are (realization, L). Each L is weighted by the inverse of its variance."""
    weights = (2 * np.arange(2, cross.shape[1]) + 1) / _smoothed(estimate_power.mean(axis=0))[2:]
    each = cross[:, 2:] @ weights / (power[:, 2 : cross.shape[1]] @ weights)
    return f"{each.mean():.4f} ± {each.std(ddof=1) / np.sqrt(each.size):.4f}"


def amplitudes(lmax: int, buffer: int, count: int) -> Steps:
    """Skies without noise, whose curl has half the power of φ."""
    reach = lmax + buffer
    config = {
        "lmax": lmax,
        "lmax_buffer": buffer,
        "spectra": {"curl": np.c_[np.arange(reach + 1), planck_spectra(reach)["PP"] / 2]},
        "lensing": {"epsilon": 1e-5},
        "output": {"products": ["phi_estimate_cl", "curl_alm"]},
    }

    def follow(name: str) -> str:
        simulator = spinlens.Simulator(config | {"reconstruction": {"estimator": name}})
        rows = [
            [*sky["phi_estimate_cl"][:4], sky["phi_cl"], _power(sky["curl_alm"], reach)[: lmax + 1]]
            for sky in map(simulator.realization, range(count))
        ]
        auto, cross, curl_auto, curl_cross, phi_cl, curl_cl = np.swapaxes(rows, 0, 1)
        of_curl = _amplitude(curl_cross, curl_cl, curl_auto)
        return f"φ {_amplitude(cross, phi_cl, auto)}, curl {of_curl}"

    return {name: partial(follow, name) for name in PAIRS}
