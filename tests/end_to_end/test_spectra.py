"""`spinlens spectra`, and spectrum files as a config's input."""

import io
import json
from pathlib import Path

import healpy
import numpy as np
import pytest
from astropy.io import fits

NAMES = ["TT", "EE", "BB", "TE", "PP", "TP", "EP"]
CAMB_FILE = Path(__file__).parents[2] / "lensing/data/planck2018_lenspotentialCls.dat"


def printed(done):
    assert done.stdout.startswith("# l TT EE BB TE PP TP EP\n")
    table = np.loadtxt(io.StringIO(done.stdout))
    assert np.array_equal(table[:, 0], np.arange(len(table)))
    return dict(zip(NAMES, table[:, 1:].T))


@pytest.fixture(scope="module")
def planck():
    """Raw C_l to l = 300, worked out here from CAMB's file. Shape (7, 301)."""
    rows = np.loadtxt(CAMB_FILE)[:299].T
    powers = np.array([1, 1, 1, 1, 2, 1.5, 1.5])[:, None]
    return np.pad(2 * np.pi * rows[1:] / (rows[0] * (rows[0] + 1)) ** powers, ((0, 0), (2, 0)))


def test_built_in_spectra_are_printed_as_raw_cl(cli, planck):
    got = printed(cli("spectra", "planck2018", "--lmax", 300))
    np.testing.assert_allclose(list(got.values()), planck, rtol=1e-14)


def test_detection_says_what_it_concluded(cli):
    assert "read as camb-lenspotential" in cli("spectra", CAMB_FILE, "--lmax", 2).stderr
    assert cli("spectra", CAMB_FILE, "--lmax", 2, "--quiet").stderr == ""


def test_a_given_format_is_obeyed(cli, tmp_path):
    (tmp_path / "toy.txt").write_text("2 7\n3 7\n")
    assert "--format" in cli("spectra", "toy.txt", status=2).stderr
    assert list(printed(cli("spectra", "toy.txt", "--format", "raw"))["TT"]) == [0, 0, 7, 7]
    assert "Did you mean 'class'" in cli("spectra", "toy.txt", "--format", "clas", status=2).stderr


def test_nothing_is_printed_past_the_end_of_a_source(cli):
    done = cli("spectra", "planck2018", "--lmax", 20000, status=2)
    assert "16000" in done.stderr and "20000" in done.stderr and done.stdout == ""


def test_spectra_are_not_lensed_twice(cli, tmp_path):
    (tmp_path / "unlensed.txt").write_text(cli("spectra", "planck2018", "--lmax", 1500).stdout)
    lensed = cli("spectra", "unlensed.txt", "--lensed", "--lmax", 400)
    # Lensing's B-modes are nearly white at low l, at 5 muK arcmin.
    assert np.degrees(np.sqrt(printed(lensed)["BB"][50])) * 60 == pytest.approx(5, rel=0.15)
    (tmp_path / "lensed.txt").write_text(lensed.stdout)
    assert "lensed already" in cli("spectra", "lensed.txt", "--lensed", status=2).stderr


@pytest.mark.parametrize("scale", [1, 1e-12])
@pytest.mark.parametrize("columns", [1, 4, 6])
def test_healpy_tables_are_read_in_either_unit(cli, tmp_path, planck, columns, scale):
    cl = [*planck[:4], 0 * planck[0], 0 * planck[0]][:columns]
    healpy.write_cl(str(tmp_path / "cl.fits"), np.squeeze(cl) * scale)
    done = cli("spectra", "cl.fits")
    assert "read as healpy" in done.stderr
    got = np.array(list(printed(done).values()))
    used = min(columns, 4)
    np.testing.assert_allclose(got[:used], planck[:used], rtol=1e-14)
    assert not got[used:].any()


def test_an_ascii_fits_table_with_l_and_units_is_read(cli, tmp_path, planck):
    columns = [
        fits.Column("ee", "D24.16", unit="mK^2", array=planck[1, 2:] / 1e6),
        fits.Column("ell", "I6", array=np.arange(2, 301)),
        fits.Column("tt", "D24.16", unit="mK^2", array=planck[0, 2:] / 1e6),
    ]
    fits.TableHDU.from_columns(columns).writeto(tmp_path / "cl.fits")
    got = printed(cli("spectra", "cl.fits", "--format", "healpy"))
    np.testing.assert_allclose([got["TT"], got["EE"]], planck[:2], rtol=1e-14)


def test_bad_fits_files_are_refused_with_their_hdu(cli, tmp_path, planck):
    def refusal(name):
        return cli("spectra", name, status=2).stderr

    cl = planck[:4].copy()
    cl[1, 9] = np.nan
    healpy.write_cl(str(tmp_path / "nan.fits"), cl)
    assert "nan.fits, HDU 1, row 10: column 'GRADIENT' holds nan" in refusal("nan.fits")
    whole = (tmp_path / "nan.fits").read_bytes()
    for size in (100, 2880, 4000, 8640):
        (tmp_path / "cut.fits").write_bytes(whole[:size])
        assert "truncated" in refusal("cut.fits")
    healpy.write_alm(str(tmp_path / "alm.fits"), np.ones(6, complex))
    assert "a_lm, not a spectrum" in refusal("alm.fits")
    healpy.write_map(str(tmp_path / "map.fits"), np.ones(12))
    assert "a map, not a spectrum" in refusal("map.fits")


def test_a_file_over_the_limit_is_refused(cli, tmp_path):
    with open(tmp_path / "huge.dat", "wb") as sparse:
        sparse.truncate(256 * 2**20 + 1)
    assert "limit of 256 MiB" in cli("spectra", "huge.dat", status=2).stderr


def test_real_files_give_their_known_values(cli, shared):
    folder = shared / "real-files"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        done = cli("spectra", folder / name)
        assert ("The spectra are lensed" in done.stderr) == expected["lensed"], name
        for spectrum, got in printed(done).items():
            for l, value in expected["cl"].get(spectrum, {"220": 0}).items():
                assert got[int(l)] == pytest.approx(value, rel=1e-12, abs=0), (name, spectrum, l)


def test_cambs_own_noise_is_clipped_with_a_note(cli, shared):
    source = shared / "real-files/camb2013_noheader_lenspotentialCls.dat"
    assert printed(cli("spectra", source))["EE"].min() < 0
    sets = ["lmax=7000", f"spectra.unlensed={source}", "output.products=[phi_alm]"]
    done = cli("check", *(word for value in sets for word in ("--set", value)))
    assert "clip" in done.stderr
