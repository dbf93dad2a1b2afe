"""What a file says of itself is followed, or the file is refused. Ordinary tables are read."""

import re
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from simulated import L, made, said, simulator
from small_runs import relative_error, words
from stated_spectra import DEGREES, N_P, N_T, PLANCK, PP, T_CMB, TO_KAPPA

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def write_cmb(teb, *units):
    hp.write_alm("cmb.fits", teb, overwrite=True)
    for hdu, unit in enumerate(units, start=1):
        fits.setval("cmb.fits", "TUNIT2", value=unit, ext=hdu)
    return "cmb.fits"


@pytest.mark.parametrize(
    ("unit", "size"),
    [("K_CMB", 1e6), ("mK,thermodynamic", 1e3), ("muK", 1), ("unknown", 1), ("dT/T", T_CMB)],
)
def test_a_cmb_is_read_in_the_unit_that_it_states(unit, size):
    teb = made("unlensed_alm")
    keys = {"input__cmb_alm": write_cmb(teb / size, unit, unit, unit)}
    assert relative_error(made("unlensed_alm", **keys), teb) < 1e-15
    assert not said("unlensed_alm", **keys)[1]


@pytest.mark.parametrize(
    ("units", "key", "cause"),
    [
        (["K_CMB"], "uK", "states the unit K_CMB, but input.cmb_unit is uK"),
        (["K"], "dimensionless", "but input.cmb_unit is dimensionless"),
        (["uK_RJ"], None, "no thermodynamic temperature"),
        (["MJy/sr"], "K", "no thermodynamic temperature"),
        (["K", "uK", "uK"], None, "HDU 2 states another unit"),
    ],
)
def test_a_unit_that_cannot_be_followed_is_refused(units, key, cause):
    path = write_cmb(made("unlensed_alm"), *units)
    with pytest.raises(ValueError, match=cause):
        made("unlensed_alm", input__cmb_alm=path, input__cmb_unit=key)


def test_names_and_units_that_contradict_a_field_are_refused():
    path = write_cmb(made("unlensed_alm"))
    fits.setval(path, "EXTNAME", value="B", ext=2)
    with pytest.raises(ValueError, match="HDU 2 is named B"):
        made("unlensed_alm", input__cmb_alm=path)
    with pytest.raises(ValueError, match="states the unit K_CMB, but a potential"):
        made("phi_alm", input__phi_alm=write_cmb(made("phi_alm"), "K_CMB"))
    hp.write_map("map.fits", made("kappa_map"), column_units="MJy/sr", dtype=float)
    with pytest.raises(ValueError, match="states the unit MJy/sr, but a potential"):
        made("phi_alm", input__kappa_map="map.fits")


def test_tables_that_were_never_written_are_not_taken_for_padding():
    whole = Path(write_cmb(made("unlensed_alm"))).read_bytes()
    Path("cmb.fits").write_bytes(whole[: whole.index(b"XTENSION", 2881)].ljust(len(whole), b"\0"))
    with pytest.raises(ValueError, match="where E and B would lie"):
        made("unlensed_alm", input__cmb_alm="cmb.fits")


@pytest.mark.parametrize(
    "key", ["input__phi_alm", "input__kappa_map", "grid__mask", "instrument__beam"]
)
def test_data_that_fail_their_checksum_are_refused(key):
    if key == "input__phi_alm":
        hp.write_alm("plain.fits", made("phi_alm"))
    elif key == "instrument__beam":
        hp.write_cl("plain.fits", hp.gauss_beam(0.01, 100))
    else:
        hp.write_map("plain.fits", 1e-3 * np.ones(3072), dtype=float)
    with fits.open("plain.fits") as hdus:
        hdus.writeto("summed.fits", checksum=True)
    made("observed_map", **{key: "summed.fits"})
    damaged = bytearray(Path("summed.fits").read_bytes())
    damaged[5760 + 47] ^= 1
    Path("summed.fits").write_bytes(damaged)
    with pytest.raises(ValueError, match="summed.fits: HDU 1 has data that fail their checksum"):
        made("observed_map", **{key: "summed.fits"})


def test_e_and_b_get_the_noise_of_their_own_columns():
    hp.write_cl("noise.fits", [N_T, N_P, 4 * N_P, 0 * N_P])
    grid = spinlens.Car(120)
    even, uneven = (
        spinlens.map2alm(
            made("noise_map", grid=grid, instrument__noise_spectrum=noise), 24, grid=grid
        )
        for noise in ([DEGREES, N_T, N_P], "noise.fits")
    )
    assert relative_error(uneven, even * [[1], [1], [2]]) < 1e-10


def test_noise_that_is_divided_by_the_beam_gets_a_warning():
    beam = hp.gauss_beam(np.radians(8), 100)
    for keys in ({"instrument__beam_fwhm_arcmin": 480}, {"instrument__beam": beam}):
        for noise, is_divided in ((N_T / beam**2, True), (N_T, False), (N_T * beam**2, False)):
            doubts = said("observed_map", **keys, instrument__noise_spectrum=[DEGREES, noise])[1]
            assert ("divided by the squared beam" in doubts) == is_divided


def test_tracers_are_read_as_camb_returns_them():
    camb = pytest.importorskip("camb")
    parameters = camb.set_params(H0=67.32, ombh2=0.022383, omch2=0.12011, As=2.1e-9, lmax=100)
    parameters.Want_CMB = False
    window = camb.sources.GaussianSourceWindow(redshift=1, source_type="lensing", sigma=0.1)
    parameters.SourceWindows = [window]
    results = camb.get_results(parameters)
    raw, scaled = (results.get_source_cls_dict(lmax=100, raw_cl=raw) for raw in (True, False))
    expected = made("tracer_alm", spectra__tracers={key: raw[key] for key in ("W1xW1", "PxW1")})
    assert np.array_equal(made("tracer_alm", spectra__tracers=raw), expected)
    assert relative_error(made("tracer_alm", spectra__tracers=scaled), expected) < 1e-12
    with pytest.raises(ValueError, match="not the PP of spectra.unlensed"):
        simulator(spectra__tracers=raw | {"PxP": TO_KAPPA**2 * PP})
    with pytest.raises(ValueError, match="with other values"):
        simulator(spectra__tracers=raw | {"W1xP": raw["W1xP"] / 2})


def test_a_lens_that_ends_early_gets_a_warning_of_the_true_loss(cli, tmp_path):
    hp.write_map("kappa.fits", made("kappa_map", lmax=256, lmax_buffer=0), dtype=float)
    keys = {"lmax": 200, "lmax_buffer": None, "input__kappa_map": "kappa.fits"}
    full = {name: cl[:4001] for name, cl in PLANCK.items()}
    cut = {name: cl[:2049] for name, cl in PLANCK.items()}
    cut["PP"] = cut["PP"] * (np.arange(2049) <= 256)
    bb = [spinlens.lensed_spectra(cl, lmax=200)["BB"][32:] for cl in (cut, full)]
    log = cli("check", *words(tmp_path, keys)).stderr
    assert log.count("of the lensing BB") == 1
    for text in (re.search("warning: .*", log)[0], said("lensed_map", **keys)[1]):
        claimed = re.search(r"ends at l = 256.* loses (\d+)% of the lensing BB", text)[1]
        assert int(claimed) / 100 == pytest.approx(1 - np.min(bb[0] / bb[1]), rel=0.05)
    assert "BB" not in said("phi_alm", **keys)[1]


def test_other_programs_maps_are_read_as_they_state(cli):
    sky = simulator(lmax=64, lmax_buffer=L, grid=spinlens.Car(40), spectra__lensing_amplitude=30)
    header = fits.Header(spinlens.Car(40).header)
    header.update(WCSAXES=3, CTYPE3="STOKES", CRPIX3=1.0, CRVAL3=1.0, CDELT3=1.0, BUNIT="mK")
    for index in range(4):
        fields = sky.realization(10 + index, products=["lensed_map", "phi_alm"])
        iau = fields["lensed_map"] * np.array([1e-3, 1e-3, -1e-3])[:, None, None]
        fits.writeto(f"sky{index}.fits", iau, header)
        turned = hp.Rotator(coord=["C", "G"]).rotate_alm(fields["phi_alm"])
        hp.write_alm(f"phi{index}.fits", turned)
        fits.setval(f"phi{index}.fits", "COORDSYS", value="G", ext=1)
        hp.write_alm(f"plain{index}.fits", fields["phi_alm"])
    command = ["validate", "--maps=sky{index}.fits", "--count=4", "--set=lmax=64"]
    command += [f"--set=lmax_buffer={L}", "--set=spectra.lensing_amplitude=30"]
    turned, plain = (cli(*command, f"--phi={stem}{{index}}.fits") for stem in ("phi", "plain"))
    assert turned.stdout == plain.stdout and "STOKES axis and no POLCCONV" in turned.stdout
    assert "states the unit mK" in cli(*command, "--unit=K", status=2).stderr
    fits.setval("sky0.fits", "BUNIT", value="MJy/sr")
    assert "no thermodynamic temperature" in cli(*command, status=2).stderr
