"""observed_map: its beam against healpy's, and the level of its noise on every grid."""

import healpy as hp
import numpy as np
import pytest
from package_support import worst_row_error
from small_runs import LMAX, read, relative_error, run

ARCMIN = np.pi / 10800


def check_beam(cli, tmp_path, beams, **keys):
    run(cli, tmp_path, ["observed_map", "lensed_alm"], grid__nside=16, spectra__r=1, **keys)
    smoothed = [hp.almxfl(alm, beam) for alm, beam in zip(read(tmp_path, "lensed_alm"), beams)]
    assert worst_row_error(read(tmp_path, "observed_map"), hp.alm2map(smoothed, 16)) < 1e-7


def test_the_gaussian_beam_is_healpys_polarized_one(cli, tmp_path):
    beams = hp.gauss_beam(400 * ARCMIN, LMAX, pol=True).T
    # The difference between the beams of T and P is far above the tolerance.
    assert beams[1, 2] / beams[0, 2] > 1.004
    check_beam(cli, tmp_path, beams, instrument__beam_fwhm_arcmin=400)


@pytest.mark.parametrize("columns", [1, 2])
def test_a_tabulated_beam_is_used_as_given(cli, tmp_path, columns):
    l = np.arange(LMAX + 1)
    table = [2 * 0.95**l, np.cos(l / 10)][:columns]
    np.savetxt(tmp_path / "beam.txt", np.transpose([l, *table]))
    check_beam(cli, tmp_path, [table[0], table[-1], table[-1]], instrument__beam="beam.txt")


def noise(cli, directory, **keys):
    """The difference between a sky with noise and the same without."""
    levels = {key: keys.pop(key) for key in list(keys) if "noise" in key}
    run(cli, directory / "noisy", ["observed_map"], **keys, **levels)
    run(cli, directory / "clean", ["observed_map"], **keys)
    return read(directory / "noisy", "observed_map") - read(directory / "clean", "observed_map")


def row_areas(rows, columns, has_poles):
    """The solid angle of a pixel in each row of a full sky."""
    steps = rows - has_poles
    edges = np.clip((np.arange(rows + 1) - has_poles / 2) * np.pi / steps, 0, np.pi)
    return (-np.diff(np.cos(edges)) * 2 * np.pi / columns)[:, None]


CAR = {"grid__type": "car", "grid__resolution_arcmin": 30}
GRIDS = {
    "ring": ({"grid__nside": 128}, hp.nside2pixarea(128)),
    "nested": ({"grid__nside": 128, "grid__ordering": "nested"}, hp.nside2pixarea(128)),
    "equiangular": (
        {"grid__type": "equiangular", "grid__ntheta": 201, "grid__nphi": 1001},
        row_areas(201, 1001, True),
    ),
    "fejer1": (CAR, row_areas(360, 720, False)),
    "cc": (CAR | {"grid__variant": "cc"}, row_areas(361, 720, True)),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_noise_is_white_and_has_the_requested_level(cli, tmp_path, grid):
    keys, area = GRIDS[grid]
    found = noise(cli, tmp_path, instrument__noise_uk_arcmin=10, **keys)
    levels = 10 * ARCMIN * np.sqrt([1, 2, 2])
    unit = np.array([field * np.sqrt(area) / level for field, level in zip(found, levels)])
    # Each row by itself, poles included, within five standard deviations.
    rows = unit.reshape(3, -1, unit.shape[-1] if unit.ndim == 3 else 1024)
    assert np.abs(np.mean(rows**2, axis=(0, 2)) - 1).max() < 5 * np.sqrt(2 / rows[:, 0].size)
    # The three fields and their next pixels are independent, with unit variance.
    flat = unit.reshape(3, -1)
    samples = np.concatenate([flat[:, 1:], flat[:, :-1]])
    moments = samples @ samples.T / samples.shape[1]
    assert np.abs(moments - np.eye(6)).max() < 5 * np.sqrt(2 / samples.shape[1])


def test_polarization_takes_its_own_level(cli, tmp_path):
    keys = {"instrument__noise_uk_arcmin": 10, "instrument__polarization_noise_uk_arcmin": 3}
    found = noise(cli, tmp_path, grid__nside=128, **keys)
    levels = found.std(axis=1) * hp.nside2resol(128, arcmin=True)
    np.testing.assert_allclose(levels, [10, 3, 3], rtol=0.01)


@pytest.mark.parametrize(("variant", "rows"), [("fejer1", (50, 230)), ("cc", (50, 231))])
def test_a_bands_noise_is_that_of_the_full_skys_rows(cli, tmp_path, variant, rows):
    keys = CAR | {"grid__variant": variant, "instrument__noise_uk_arcmin": 1000}
    full = noise(cli, tmp_path / "full", **keys)
    band = noise(cli, tmp_path / "band", grid__declination=[-64.9, 25.4], **keys)
    assert relative_error(band, full[:, slice(*rows)]) < 1e-13
