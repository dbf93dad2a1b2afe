"""What a file says of itself is followed, or the file is refused. Ordinary tables are read."""

import re
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from simulated import L, made, said, simulator
from small_runs import relative_error, run, words

pytestmark = pytest.mark.usefixtures("in_tmp_path")

DEGREES = np.arange(101.0)
LL = np.maximum(DEGREES * (DEGREES + 1), 1)
N_T, N_P = 1e-5 * (1 + 20 / (DEGREES + 1)), 3e-5 + 0 * DEGREES
PLANCK = spinlens.read_spectra("planck2018")
PP = PLANCK["PP"][:101]
T_CMB = 2.7255e6


def table(header, *columns, first=0, name="table.txt"):
    np.savetxt(name, np.transpose(columns)[first:], header=header)
    return name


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


def test_a_dimensionless_cmb_is_told_from_one_in_kelvin():
    teb = made("unlensed_alm")
    keys = {"input__cmb_alm": teb / T_CMB}
    assert (
        relative_error(made("unlensed_alm", **keys, input__cmb_unit="dimensionless"), teb) < 1e-15
    )
    for unit in (None, "K"):
        assert "cmb_unit: dimensionless" in said("unlensed_alm", **keys, input__cmb_unit=unit)[1]
    assert not said("unlensed_alm", input__cmb_alm=teb / 1e6, input__cmb_unit="K")[1]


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


def test_one_of_our_products_is_not_taken_for_another(cli, tmp_path):
    run(cli, tmp_path, ["lensed_alm", "phi_alm", "lensed_map"], output__format="fits")
    for key, product in [
        ("input__cmb_alm", "lensed_alm"),
        ("input__kappa_alm", "phi_alm"),
        ("input__kappa_map", "lensed_map"),
        ("grid__mask", "lensed_map"),
    ]:
        with pytest.raises(ValueError, match=f"is the {product} of a realization"):
            made("lensed_map", **{key: f"sim_00000_{product}.fits"})
    made("observed_map", input__cmb_alm="sim_00000_lensed_alm.fits", lensing__method="none")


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


ARCMIN = np.radians(1 / 60)
NOISE_TABLES = {
    "l N_T[K^2] N_P[K^2]": (N_T / 1e12, N_P / 1e12),
    "l N_T N_P\n- mK^2 mK^2": (N_T / 1e6, N_P / 1e6),
    "l N_T N_P\n[] [K^2 sr] [K^2 sr]": (N_T / 1e12, N_P / 1e12),
    "l Dl_EE Dl_TT": (N_P * LL / (2 * np.pi), N_T * LL / (2 * np.pi)),
    "l T[uK-arcmin] P[uK-arcmin]": (np.sqrt(N_T) / ARCMIN, np.sqrt(N_P) / ARCMIN),
    "l N_T[uK^2 arcmin^2] N_P": (N_T / ARCMIN**2, N_P),
    "ell TT EE BB TE": (N_T, N_P, N_P, 0.1 * N_P),
    "ELL n_tt n_ee N_dd": (N_T, N_P, PP),
    "l f090_P f090_T": (N_P, N_T),
    "l N_T error_T N_P": (N_T, N_P, N_P),
    "N_P N_T": (N_P, N_T),
}


@pytest.mark.parametrize("header", NOISE_TABLES)
def test_a_noise_table_is_read_as_its_header_says(header):
    expected = made("noise_map", instrument__noise_spectrum=[DEGREES, N_T, N_P])
    keys = {"instrument__noise_spectrum": table(header, DEGREES, *NOISE_TABLES[header])}
    assert relative_error(made("noise_map", **keys), expected) < 1e-12
    assert not said("noise_map", **keys)[1]


def test_noise_columns_that_are_no_n_p_are_not_taken_for_it():
    alone = made("noise_map", instrument__noise_spectrum=[DEGREES, N_T])
    for header in ("l TT TE", "l N_T modes"):
        keys = {"instrument__noise_spectrum": table(header, DEGREES, N_T, N_P)}
        assert np.array_equal(made("noise_map", **keys), alone)
    assert "'modes' is not used" in said("noise_map", **keys)[1]
    rows = (f"{l:.0f},{n:.17g},fitted" for l, n in zip(DEGREES, N_T))
    Path("remarks.csv").write_text("\n".join(["l,noise,remark", *rows, ""]))
    assert np.array_equal(made("noise_map", instrument__noise_spectrum="remarks.csv"), alone)
    for header, cause in [
        ("l f090 f150", "noise of one channel"),
        ("f090 f150", "noise of one channel"),
        ("l TT_90 TT_150", "name one field"),
        ("l N_T[uK_RJ^2] N_P", "thermodynamic"),
        ("l N_T[Jy^2/sr] N_P", "thermodynamic"),
    ]:
        with pytest.raises(ValueError, match=cause):
            simulator(instrument__noise_spectrum=table(header, DEGREES, N_T, N_P))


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


def test_other_tables_of_power_follow_their_header():
    cl = 1e-4 / LL
    for product, key in (
        ("rotation_alm", "rotation"),
        ("screening_alm", "screening"),
        ("curl_alm", "curl"),
    ):
        key = f"spectra__{key}"
        expected = made(product, **{key: [DEGREES, cl]})
        scaled = table("l l(l+1)C_l/2pi", DEGREES, cl * LL / (2 * np.pi))
        assert relative_error(made(product, **{key: scaled}), expected) < 1e-12
        with pytest.raises(ValueError, match="must be a power in"):
            simulator(**{key: table("l C_l[K^2]", DEGREES, cl)})
    in_degrees = table("l C_l[deg^2]", DEGREES, np.degrees(np.degrees(cl)))
    expected = made("rotation_alm", spectra__rotation=[DEGREES, cl])
    assert relative_error(made("rotation_alm", spectra__rotation=in_degrees), expected) < 1e-12


@pytest.mark.parametrize("first", [10, 20])
def test_a_table_that_starts_late_is_zero_below_its_first_row(first):
    for product, key in (
        ("noise_map", "instrument__noise_spectrum"),
        ("curl_alm", "spectra__curl"),
    ):
        keys = {key: table("", DEGREES, 1e-3 * PP, first=first)}
        padded = {key: [DEGREES, 1e-3 * PP * (DEGREES >= first)]}
        assert np.array_equal(made(product, **keys), made(product, **padded))
        assert f"first row is at l = {first}" in said(product, **keys)[1]


def test_noise_that_is_divided_by_the_beam_gets_a_warning():
    beam = hp.gauss_beam(np.radians(8), 100)
    for keys in ({"instrument__beam_fwhm_arcmin": 480}, {"instrument__beam": beam}):
        for noise, is_divided in ((N_T / beam**2, True), (N_T, False), (N_T * beam**2, False)):
            doubts = said("observed_map", **keys, instrument__noise_spectrum=[DEGREES, noise])[1]
            assert ("divided by the squared beam" in doubts) == is_divided


@pytest.mark.parametrize(
    "header", ["theta_arcmin response", "r[deg] B", "radius, profile", "l b_l^2", "l b_T[dB]"]
)
def test_what_is_no_amplitude_by_degree_is_refused_as_a_beam(header):
    with pytest.raises(ValueError, match="holds angles|plain amplitude"):
        simulator(instrument__beam=table(header, DEGREES, np.exp(-(DEGREES**2) / 2000)))


TO_KAPPA = LL / 2
GG, PG = 4 * TO_KAPPA**2 * PP + 1e-7, 2 * TO_KAPPA * PP
TRACER_TABLES = {
    "l kappaxkappa kappaxg gxg": (TO_KAPPA**2 * PP, TO_KAPPA * PG, GG),
    "l gxg gxk": (GG, TO_KAPPA * PG),
    "l pxp pxg gxg": (PP, PG, GG),
    "l phixg gxg": (PG, GG),
    "ELL gXg PxG modes TxT Txg": (GG, PG, LL, LL, PG),
    "gxg Pxg": (GG, PG),
}


@pytest.mark.parametrize("header", TRACER_TABLES)
def test_tracers_follow_the_lens_under_any_of_its_names(header):
    expected = made("tracer_alm", spectra__tracers={"l": DEGREES, "gxg": GG, "Pxg": PG})
    found = made("tracer_alm", spectra__tracers=table(header, DEGREES, *TRACER_TABLES[header]))
    assert relative_error(found, expected) < 1e-12


def test_beside_phi_a_convergence_is_a_tracer():
    columns = {"l": DEGREES, "kappaxkappa": GG, "Pxkappa": PG, "gxg": GG, "kappaxg": GG / 9}
    assert simulator(spectra__tracers=columns).tracers == ["kappa", "g"]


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


def test_tracers_and_channels_have_limits():
    columns = {f"t{i}xt{i}": GG for i in range(101)}
    with pytest.raises(ValueError, match="more than 100 tracers"):
        simulator(spectra__tracers=columns)
    channels = {f"c{i}": {} for i in range(1001)}
    with pytest.raises(ValueError, match="the limit is 1000 channels"):
        simulator(instrument__channels=channels)


@pytest.mark.parametrize("header", ["", "TT EE BB TE"])
def test_spectra_need_no_column_of_l_if_they_show_where_it_starts(header):
    l = np.arange(2001.0)
    columns = [PLANCK[name][:2001] * l * (l + 1) / (2 * np.pi) for name in ("TT", "EE", "BB", "TE")]
    found = spinlens.read_spectra(table(header, *columns))
    assert all(np.allclose(found[name], PLANCK[name][:2001], atol=0) for name in ("TT", "TE"))
    with pytest.raises(ValueError, match="column of l"):
        spinlens.read_spectra(table(header, *columns, first=2))


def test_spectra_follow_a_row_of_units_and_the_word_lensed():
    l, tt, ee = np.arange(2001.0), PLANCK["TT"][:2001], PLANCK["EE"][:2001]
    for header, size in (("l TT EE\n- K^2 K^2", 1e6), ("l TT[dimensionless] EE", T_CMB)):
        found = spinlens.read_spectra(table(header, l, tt / size**2, ee / size**2), format="raw")
        assert np.allclose(found["EE"], ee, atol=0)
    for header, cause in (("l TT[K^2] EE[uK^2]", "different units"), ("l TT[K_RJ^2] EE", "thermo")):
        with pytest.raises(ValueError, match=cause):
            spinlens.read_spectra(table(header, l, tt, ee))
    with pytest.raises(ValueError, match="lensed already"):
        simulator(spectra__unlensed=table("l lensed_TT lensed_EE", l, tt, ee))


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
        assert int(claimed) / 100 == pytest.approx(1 - min(bb[0] / bb[1]), rel=0.05)
    assert "BB" not in said("phi_alm", **keys)[1]


def test_a_given_field_is_said_to_lose_its_correlation():
    given = {"input__phi_alm": made("phi_alm")}
    assert "not correlated with the given phi" in said("unlensed_alm", **given)[0]
    assert "correlated" not in said("unlensed_alm", **given, spectra__correlate_phi=False)[0]
    cmb = {"input__cmb_alm": made("unlensed_alm")}
    assert "not correlated with the given T" in said("phi_alm", **cmb)[0]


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
