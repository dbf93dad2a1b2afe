"""Tracers have their table's spectra, follow phi, and keep their names in files."""

import itertools

import h5py
import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from campaigns import status
from small_runs import read, relative_error, run, words
from tracer_skies import CORRELATION, LMAX, PLANCK, POWER, TABLE, L, made, save

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer")


def test_tracers_have_the_spectra_of_the_table_and_else_meet_only_through_phi():
    sky = made(products=["tracer_alm", "phi_alm", "unlensed_alm"])
    fields = dict(zip(POWER, [sky["phi_alm"], *sky["tracer_alm"]], strict=True))
    fields["T"], power = sky["unlensed_alm"][0], POWER | {"T": PLANCK["TT"]}
    known = {frozenset(pair): r for pair, r in CORRELATION.items()} | {frozenset("P"): 1}
    known[frozenset("PT")] = PLANCK["TP"][2:] / np.sqrt(PLANCK["TT"] * PLANCK["PP"])[2:]
    for a, b in itertools.combinations_with_replacement(fields, 2):
        through_phi = known[frozenset(("P", a))] * known[frozenset(("P", b))]
        expected = 1 if a == b else known.get(frozenset((a, b)), through_phi)
        found = hp.alm2cl(fields[a], fields[b])[2:] / np.sqrt(power[a] * power[b])[2:]
        for band in (L[2:] < 60, L[2:] >= 60):
            modes = 2 * L[2:][band] + 1
            excess = np.average((found - expected)[band], weights=modes)
            assert abs(excess) < 4 * np.sqrt(2 / modes.sum()), (a, b)


@pytest.mark.parametrize("key", ["input__phi_alm", "input__kappa_alm"])
def test_tracers_match_a_given_phi(key):
    drawn, other = made(), made(index=1)["phi_alm"]
    given = hp.almxfl(other, L * (L + 1) / 2) if "kappa" in key else other
    found = made(spectra__lensing_amplitude=4, **{key: given})["tracer_alm"]
    for i, column in enumerate(["Pxcib", "xrayxP", "Pxg"]):
        slope = np.divide(TABLE[column], POWER["P"], where=L > 1, out=np.zeros(L.size))
        expected = drawn["tracer_alm"][i] + hp.almxfl(other - drawn["phi_alm"], slope)
        assert relative_error(found[i], expected) < 1e-12


def test_the_convergence_is_a_tracer_even_in_a_rounded_table(tmp_path):
    half = L * (L + 1) / 2
    table = {"L": L, "kxk": half**2 * POWER["P"], "Pxk": half * POWER["P"]}
    sky = made(save(tmp_path / "kappa.csv", table, fmt="%.5e"))
    assert sky["tracer_alm"].shape == (1, sky["phi_alm"].size)
    assert relative_error(sky["tracer_alm"][0], hp.almxfl(sky["phi_alm"], half)) < 5e-3


def test_files_hold_the_tracers_under_their_names(cli, tmp_path):
    table = TABLE | {"CONFIGxCONFIG": L, "1.10x1.10": L}
    names = ["cib", "xray", "g", "CONFIG", "1.10"]
    keys = {"lmax": LMAX, "lmax_buffer": 0, "spectra__tracers": save(tmp_path / "t.txt", table)}
    assert (
        spinlens.Simulator({"lmax": 2, "lmax_buffer": 0, "spectra.tracers": table}).tracers == names
    )
    for form in ("hdf5", "fits"):
        for products in (["tracer_alm"], ["phi_alm"]):
            run(cli, tmp_path / form, products, output__format=form, **keys)
        assert status(cli, form, "--verify")["finished"]
    expected, path = made(table)["tracer_alm"], str(tmp_path / "fits/sim_00000_tracer_alm.fits")
    assert np.array_equal(expected[:3], made()["tracer_alm"])
    assert np.array_equal(read(tmp_path / "hdf5", "tracer_alm"), expected)
    assert np.array_equal(hp.read_alm(path, hdu=range(1, 6)), expected)
    tables = ["CONFIG tracer" if name == "CONFIG" else name for name in names]
    assert [fits.getval(path, "EXTNAME", hdu) for hdu in range(1, 6)] == tables
    with h5py.File(tmp_path / "hdf5/sim_00000.h5") as file:
        assert file.attrs["format_version"] == 3
        assert [name.decode() for name in file["tracer_alm"].attrs["fields"]] == names

    cli("run", *words(tmp_path / "hdf5", {"output__products": ["phi_alm"]}), "--overwrite")
    assert status(cli, "hdf5")["finished"]
