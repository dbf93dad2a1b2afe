"""Noise that is not white, the pixel window and noise_map, measured with healpy."""

import healpy as hp
import numpy as np
import pytest
import spinlens

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer")

LMAX, NSIDE = 128, 128
L = np.arange(LMAX + 1)
ARCMIN = np.pi / 10800
KNEES = {"noise_uk_arcmin": 10, "knee": [100, -3], "polarization_knee": [40, -1.4]}


def made(instrument, products=("noise_map",), index=0, grid=None):
    grid = grid or {"nside": NSIDE}
    config = {"lmax": LMAX, "lmax_buffer": 0, "grid": grid, "instrument": instrument}
    simulator = spinlens.Simulator(config | {"output": {"products": list(products)}})
    return simulator.realization(index, products=list(products))


def check_power(instrument, n_t, n_p):
    """In four bands of l and over four realizations, to four standard deviations."""
    maps = [made(instrument, index=index)["noise_map"] for index in range(4)]
    cl = np.mean([hp.anafast(one, lmax=LMAX, iter=1) for one in maps], axis=0)[:, 2:]
    cross = np.sqrt(n_t * n_p)
    scales, means = (n_t, n_p, n_p, cross, n_p, cross), (1, 1, 1, 0, 0, 0)
    for spectrum, scale, mean in zip(cl, scales, means, strict=True):
        for band in np.split(np.arange(LMAX - 1), [10, 30, 70]):
            modes = 2 * L[2:][band] + 1
            measured = np.average((spectrum / scale)[band], weights=modes)
            assert measured == pytest.approx(mean, abs=4 * np.sqrt(2 / (4 * modes.sum())))


def test_knees_add_their_power_to_the_white_noise():
    white = (10 * ARCMIN) ** 2
    check_power(KNEES, white * (1 + (L[2:] / 100) ** -3), 2 * white * (1 + (L[2:] / 40) ** -1.4))


@pytest.mark.parametrize("header", ["", "l N_T", "l N_T N_P", "l N_P N_T"])
def test_a_table_gives_its_power(tmp_path, header):
    power = {"l": L, "N_T": 1e-3 * (1 + L), "N_P": 5e-2 / (1 + L)}
    names = header.split() or list(power)
    np.savetxt(tmp_path / "noise.txt", np.transpose([power[name] for name in names]), header=header)
    n_p = power["N_P"] if "N_P" in names else 2 * power["N_T"]
    instrument = {"noise_spectrum": tmp_path / "noise.txt", "beam_fwhm_arcmin": 100}
    check_power(instrument, power["N_T"][2:], n_p[2:])


def test_the_observed_map_is_the_windowed_sky_plus_the_noise_map():
    window = np.array([np.cos(L / 200), np.cos(L / 150)])
    instrument = KNEES | {"beam_fwhm_arcmin": 60, "pixel_window": np.vstack([L, window])}
    sky = made(instrument, ["observed_map", "noise_map", "lensed_alm"])
    beams = hp.gauss_beam(60 * ARCMIN, LMAX, pol=True).T[:3] * window[[0, 1, 1]]
    expected = hp.alm2map([*map(hp.almxfl, sky["lensed_alm"], beams)], NSIDE) + sky["noise_map"]
    assert np.all(np.std(sky["observed_map"] - expected, axis=1) < 1e-7 * expected.std(axis=1))
    assert np.array_equal(made(instrument)["noise_map"], sky["noise_map"])


def test_a_band_holds_the_full_skys_noise():
    car = {"type": "car", "resolution_arcmin": 60}
    full = made(KNEES, grid=car)["noise_map"]
    band = made(KNEES, grid=car | {"declination": [-60, 20]})["noise_map"]
    np.testing.assert_allclose(band, full[:, 30:110], atol=1e-6 * full.std())


@pytest.mark.parametrize(
    ("instrument", "message"),
    [
        ({"noise_uk_arcmin": 1, "knee": [100, 3]}, r"instrument.knee: must be \[l_knee, alpha\]"),
        ({"noise_uk_arcmin": 1, "knee": [-3, 100]}, "l_knee > 0"),
        ({"noise_uk_arcmin": 1, "noise_spectrum": 1.0 + L}, "together with instrument.noise_uk"),
        ({"noise_spectrum": 1.0 + L[:99]}, "noise_spectrum.*ends at l = 98, but lmax = 128"),
        ({"noise_spectrum": 50.0 - L}, "noise spectrum is -1 at l = 51"),
        ({"noise_spectrum": [L, L, L, L]}, "the noise of one channel"),
        ({"pixel_window": np.ones(99)}, "pixel_window.*ends at l = 98"),
    ],
)
def test_a_bad_instrument_is_refused(instrument, message):
    with pytest.raises(ValueError, match=message):
        made(instrument)
