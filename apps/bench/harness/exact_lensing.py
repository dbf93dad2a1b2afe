"""Lensed T, Q and U at a few points by ducc0's Legendre sums: the judge of every tool's error."""

import ducc0
import numpy as np
import spinlens


def band_limit(alm: np.ndarray) -> int:
    return int(np.sqrt(2 * alm.shape[-1])) - 1


def deflection_alm(phi_alm: np.ndarray) -> np.ndarray:
    l = np.arange(band_limit(phi_alm) + 1.0)
    root = np.sqrt(l * (l + 1))
    return phi_alm * np.concatenate([root[m:] for m in range(len(l))])


def harmonic_sum(alm: np.ndarray, spin: int, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Each point is a ring of one pixel, so nothing is interpolated."""
    return ducc0.sht.synthesis(
        alm=alm,
        spin=spin,
        lmax=band_limit(alm),
        theta=theta,
        phi0=phi % (2 * np.pi),
        nphi=np.ones(len(theta), np.uint64),
        ringstart=np.arange(len(theta), dtype=np.uint64),
        mode="GRAD_ONLY" if spin == 1 else "STANDARD",
        nthreads=0,
    )


def lens_exactly(
    teb: np.ndarray, phi_alm: np.ndarray, theta: np.ndarray, phi: np.ndarray
) -> np.ndarray:
    d_theta, d_phi = harmonic_sum(deflection_alm(phi_alm)[None], 1, theta, phi)
    distance, bearing = np.hypot(d_theta, d_phi), np.arctan2(d_phi, d_theta)
    sin, cos = np.sin(theta), np.cos(theta)
    southward = np.sin(distance) * np.cos(bearing)
    x = sin * np.cos(distance) + cos * southward
    y = np.sin(distance) * np.sin(bearing)
    z = cos * np.cos(distance) - sin * southward
    source = np.arctan2(np.hypot(x, y), z), phi + np.arctan2(y, x)
    # Polarization keeps its angle to the geodesic, whose bearing changes on the way.
    arrival = np.arctan2(
        sin * np.sin(bearing), cos * np.sin(distance) + sin * np.cos(distance) * np.cos(bearing)
    )
    q, u = harmonic_sum(teb[1:], 2, *source)
    p = (q + 1j * u) * np.exp(2j * (bearing - arrival))
    return np.array([harmonic_sum(teb[:1], 0, *source)[0], p.real, p.imag])


def pixel_angles(grid: spinlens.Grid, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """θ and ϕ of some pixels of a HEALPix or CAR grid, by ducc0 or by the grid's FITS cards."""
    if isinstance(grid, spinlens.Healpix):
        theta, phi = ducc0.healpix.Healpix_Base(grid.nside, "RING").pix2ang(pixels).T
        return theta, phi
    row, column = np.divmod(pixels, grid.shape[1])
    card = {key: float(value) for key, value in grid.header.items() if key[:2] in "CR CD"}
    theta = np.radians(90 - (row + 1 - card["CRPIX2"]) * card["CDELT2"])
    return theta, np.radians(card["CRVAL1"] + (column + 1 - card["CRPIX1"]) * card["CDELT1"])
