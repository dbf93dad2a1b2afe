"""What a text table or one of our own files says of itself is followed, or it is refused."""

from pathlib import Path

import numpy as np
import pytest
import spinlens
from simulated import made, said, simulator
from small_runs import relative_error, run
from stated_spectra import DEGREES, LL, N_P, N_T, PLANCK, PP, T_CMB, TO_KAPPA

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def table(header, *columns, first=0, name="table.txt"):
    np.savetxt(name, np.transpose(columns)[first:], header=header)
    return name


def test_a_dimensionless_cmb_is_told_from_one_in_kelvin():
    teb = made("unlensed_alm")
    keys = {"input__cmb_alm": teb / T_CMB}
    assert (
        relative_error(made("unlensed_alm", **keys, input__cmb_unit="dimensionless"), teb) < 1e-15
    )
    for unit in (None, "K"):
        assert "cmb_unit: dimensionless" in said("unlensed_alm", **keys, input__cmb_unit=unit)[1]
    assert not said("unlensed_alm", input__cmb_alm=teb / 1e6, input__cmb_unit="K")[1]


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


@pytest.mark.parametrize(
    "header", ["theta_arcmin response", "r[deg] B", "radius, profile", "l b_l^2", "l b_T[dB]"]
)
def test_what_is_no_amplitude_by_degree_is_refused_as_a_beam(header):
    with pytest.raises(ValueError, match="holds angles|plain amplitude"):
        simulator(instrument__beam=table(header, DEGREES, np.exp(-(DEGREES**2) / 2000)))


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


def test_a_given_field_is_said_to_lose_its_correlation():
    given = {"input__phi_alm": made("phi_alm")}
    assert "not correlated with the given phi" in said("unlensed_alm", **given)[0]
    assert "correlated" not in said("unlensed_alm", **given, spectra__correlate_phi=False)[0]
    cmb = {"input__cmb_alm": made("unlensed_alm")}
    assert "not correlated with the given T" in said("phi_alm", **cmb)[0]
