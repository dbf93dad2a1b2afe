"""The quadratic estimators of docs/reconstruction.md, written plainly on ducc0's transforms."""

import ducc0
import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating]
Complex = NDArray[np.complex128]

PAIRS = {name: [name] for name in ("tt", "te", "tb", "ee", "eb")}
PAIRS |= {"p": ["ee", "eb"], "mv": list(PAIRS)}


def degrees(lmax: int) -> NDArray[np.int64]:
    return np.concatenate([np.arange(m, lmax + 1) for m in range(lmax + 1)])


def plain_estimate(
    name: str,
    teb: Complex,
    spectra: tuple[dict[str, Real], dict[str, Real]],
    lmin: int,
    norm: Real,
    threads: int = 1,
) -> Complex:
    """φ and Ω. `spectra` are the weights and the total powers, and `norm` is (2, lmax_phi + 1)."""
    (cl, total), pairs = spectra, set(PAIRS[name])
    lmax, lmax_phi = int(np.sqrt(2 * teb.shape[1])) - 1, norm.shape[1] - 1
    l, ell = degrees(lmax), np.arange(lmax + 1.0)
    rings = max(lmax + lmax_phi // 2, lmax_phi) + 1
    columns = ducc0.fft.good_size(2 * rings, True)

    def to_map(alm: Complex, spin: int) -> Real:
        mode = "GRAD_ONLY" if spin > 0 and len(alm) == 1 else "STANDARD"
        maps: Real = ducc0.sht.synthesis_2d(
            alm=alm, spin=spin, lmax=lmax, geometry="GL", ntheta=rings, nphi=columns,
            nthreads=threads, mode=mode,
        )  # fmt: skip
        return maps

    def weight(key: str, *users: str) -> Real:
        return (cl[key][: lmax + 1] * bool(pairs & set(users)))[l]

    t, e, b = (
        field * np.divide(1, total[key][: lmax + 1], where=ell >= lmin, out=0 * ell)[l]
        for field, key in zip(teb, ("TT", "EE", "BB"))
    )
    product = np.zeros((2, rings, columns))
    if pairs & {"tt", "te"}:
        leg = weight("TT", "tt") * t + weight("TE", "te") * e
        product = to_map((np.sqrt(ell * (ell + 1))[l] * leg)[None], 1)
        product *= to_map(t[None], 0)
    if pairs - {"tt"}:
        leg = weight("EE", "ee", "eb") * e + weight("TE", "te", "tb") * t
        plain = [e * bool(pairs & {"te", "ee"}), b * bool(pairs & {"tb", "eb"})]
        q, u = to_map(np.array(plain), 2)
        up = to_map((np.sqrt(np.maximum((ell - 2) * (ell + 3), 0) / 4)[l] * leg)[None], 3)
        down = to_map((np.sqrt(np.maximum((ell + 2) * (ell - 1), 0) / 4)[l] * leg)[None], 1)
        product[0] += q * (down[0] - up[0]) + u * (down[1] - up[1])
        product[1] += u * (down[0] + up[0]) - q * (down[1] + up[1])
    estimate: Complex = ducc0.sht.analysis_2d(
        map=product, spin=1, lmax=lmax_phi, geometry="GL", nthreads=threads
    )
    big = np.arange(lmax_phi + 1.0)
    estimate *= (norm * np.sqrt(big * (big + 1)))[:, degrees(lmax_phi)]
    return estimate
