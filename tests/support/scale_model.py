"""A masked, noisy survey whose angles are twenty times the real ones, so that it is quick."""

import healpy as hp
import numpy as np
import spinlens

SCALE, LMAX, BUFFER, NSIDE = 20, 64, 32, 32


def scale_model(folder):
    """Writes the survey's input files, and returns its keys."""
    planck, degrees = spinlens.read_spectra("planck2018"), np.arange(2, LMAX + BUFFER + 1)
    powers = {"TT": 2, "EE": 2, "BB": 2, "TE": 2, "PP": 6}
    rows = [planck[name][SCALE * degrees] * SCALE**power for name, power in powers.items()]
    np.savetxt(
        folder / "model.txt", np.transpose([degrees, *rows]), header=" ".join(["l", *powers])
    )
    theta, phi = spinlens.Healpix(NSIDE).angles()
    maps = {
        "band": 1.0 * (abs(np.cos(theta)) > 0.3),
        "holes": 1.0 * (np.cos(9 * theta) * np.cos(7 * phi) < 0.97),
        "depth": 0.6 + np.cos(theta) ** 2,
    }
    for name, values in maps.items():
        hp.write_map(folder / f"{name}.fits", values, dtype=float)
    return {
        "lmax": LMAX,
        "lmax_buffer": BUFFER,
        "spectra": {"unlensed": folder / "model.txt", "format": "raw"},
        "lensing.epsilon": 1e-5,
        "grid.nside": NSIDE,
        "grid.mask": folder / "band.fits",
        "instrument.noise_uk_arcmin": 30,
        "instrument.beam_fwhm_arcmin": 120,
        "instrument.depth_map": folder / "depth.fits",
        "reconstruction.data": "observed_map",
        "reconstruction.mask": folder / "holes.fits",
        "reconstruction.estimator": "gmv",
        "reconstruction.tolerance": 0.03,
    }
