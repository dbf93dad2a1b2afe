"""Tables of spectra and beams, as CAMB, healpy, astropy, R and pandas write them."""

import gzip

import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from package_support import relative_error, worst_row_error

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SMALL = {"lmax": 32, "lmax_buffer": 32, "output.products": ["observed_map"]}
PLANCK = {name: c[:601] for name, c in spinlens.read_spectra("planck2018").items()}
L = np.arange(601)
LL = L * (L + 1.0)
BEAM = hp.gauss_beam(np.deg2rad(3), 600)
WIDER = hp.gauss_beam(np.deg2rad(5), 600)


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check_beams(path, temperature, polarization):
    simulator = spinlens.Simulator(SMALL | {"instrument.beam": path})
    sky = simulator.realization(0, products=["observed_map", "lensed_alm"])
    beams = [temperature, polarization, polarization]
    expected = hp.alm2map(list(map(hp.almxfl, sky["lensed_alm"], beams)), 32)
    assert worst_row_error(sky["observed_map"], expected) < 1e-7


def check_spectra(found, names):
    for name in names:
        np.testing.assert_allclose(found[name][2:], PLANCK[name][2:], rtol=1e-12)


@pytest.mark.parametrize(
    ("header", "columns", "polarization"),
    [
        ("Column 3 = fractional error", [L, BEAM, 1e-5 * L], BEAM),
        ("ell B_ell err", [L, BEAM, 1e-5 * L], BEAM),
        ("ell sigma_b b", [L, WIDER, BEAM], BEAM),
        ("l b_T error b_P", [L, BEAM, 1e-5 * L, WIDER], WIDER),
        ("ell beam_pol beam_T", [L, WIDER, BEAM], WIDER),
        ("b_P b_T", [WIDER, BEAM], WIDER),
        ("", [BEAM], BEAM),
        ("bl", [BEAM], BEAM),
        ("", [BEAM, WIDER * (L > 1)], WIDER),
        ("", [BEAM, WIDER, WIDER, np.sqrt(BEAM * WIDER)], WIDER),
    ],
)
def test_a_beams_columns_are_told_apart(header, columns, polarization):
    np.savetxt("beam.txt", np.transpose(columns), header=header)
    check_beams("beam.txt", BEAM, polarization)


@pytest.mark.parametrize(
    ("header", "columns", "beams", "cause"),
    [
        ("", [BEAM, *np.outer(np.ones(8), 1e-5 * L)], (BEAM, BEAM), "is no beam, so b_P = b_T"),
        ("", [BEAM, BEAM**2], (BEAM, BEAM**2), "the square of b_T"),
        ("l f090 f150", [WIDER, BEAM], (WIDER, BEAM), "'f150' .* another channel"),
        ("", [WIDER, BEAM, BEAM**0.3], (WIDER, BEAM), "another channel"),
        ("l T P", [BEAM, 100 * BEAM], (BEAM, 100 * BEAM), "'P' peaks at 100"),
        ("", [np.log10(BEAM)], (np.log10(BEAM), np.log10(BEAM)), "peaks at -38.7"),
        ("", [100 * BEAM], (100 * BEAM, 100 * BEAM), "peaks at 100"),
        ("", [1e-7 * BEAM], (1e-7 * BEAM, 1e-7 * BEAM), "peaks at 1e-07"),
    ],
)
def test_a_doubtful_beam_gets_a_warning(header, columns, beams, cause):
    np.savetxt("beam.txt", np.transpose([L, *columns]), header=header)
    with pytest.warns(UserWarning, match=cause):
        check_beams("beam.txt", *beams)


@pytest.mark.parametrize("first", [np.linspace(0, 1, 601), L + 0.5])
def test_a_radial_profile_or_a_binned_beam_is_not_taken_for_rows_from_zero(first):
    np.savetxt("beam.txt", np.c_[first, BEAM])
    with pytest.raises(ValueError, match="whole number"):
        spinlens.Simulator(SMALL | {"instrument.beam": "beam.txt"})


def test_a_beam_that_starts_late_gets_a_warning():
    np.savetxt("beam.txt", np.c_[L + 30, BEAM])
    with pytest.warns(UserWarning, match="first row is at l = 30"):
        spinlens.Simulator(SMALL | {"instrument.beam": "beam.txt"})


@pytest.mark.parametrize("cell", ["n/a", "", "NaN", "about 1", "#DIV/0!"])
def test_a_damaged_first_row_does_not_shift_a_table_without_l(cell):
    header = f"b_T,b_P\n{cell},1"
    np.savetxt("beam.csv", np.c_[BEAM, WIDER][1:], delimiter=",", header=header, comments="")
    with pytest.raises(ValueError, match="beam.csv:2: "):
        spinlens.Simulator(SMALL | {"instrument.beam": "beam.csv"})


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize("cell", ["NA", "#N/A"])
def test_a_missing_value_does_not_shift_a_lone_column(cell, row, tmp_path):
    lines = [cell if l == row else str(value) for l, value in enumerate(BEAM)]
    (tmp_path / "beam.txt").write_text("\n".join(lines) + "\n")
    with pytest.raises(ValueError, match=f"beam.txt:{row + 1}: "):
        spinlens.Simulator(SMALL | {"instrument.beam": "beam.txt"})


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_truncated_fits_image_is_refused(pack, tmp_path):
    fits.writeto("whole.fits", BEAM)
    (tmp_path / "beam.fits").write_bytes(pack((tmp_path / "whole.fits").read_bytes()[:4000]))
    for key in ("instrument.beam", "input.kappa_map"):
        with pytest.raises(ValueError, match="HDU 0 is truncated"):
            spinlens.Simulator(SMALL | {key: "beam.fits"}).realization(0)


def test_a_beam_may_be_a_fits_image_or_table():
    beams = hp.gauss_beam(np.deg2rad(9), 100, pol=True)
    fits.writeto("rows.fits", beams)
    fits.writeto("columns.fits.gz", beams.T.copy())
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(np.c_[L[:101], beams])]).writeto("second.fits")
    hp.write_cl("table.fits", list(beams.T), dtype=float)
    for path in ("rows.fits", "columns.fits.gz", "second.fits", "table.fits"):
        check_beams(path, beams[:, 0], beams[:, 1])
    fits.writeto("one.fits", BEAM)
    check_beams("one.fits", BEAM, BEAM)


def write_labelled(style, names, columns):
    """Writes t.txt with a label before each row, as R and pandas do unless told not to."""
    separator, corner, label = {
        "write.table": (" ", [], '"{}"'),
        "write.table, unquoted": ("\t", [], "{}"),
        "write.csv": (",", ['""'], '"{}"'),
        "to_csv": (",", [""], "{}"),
        "to_csv, read back": (",", ["Unnamed: 0"], "{}"),
    }[style]
    lines = [[*corner, *map(label.format, names)]]
    for number, row in enumerate(np.transpose(columns)[2:], style.startswith("write")):
        lines.append([label.format(int(number)), *(f"{value:.16g}" for value in row)])
    with open("t.txt", "w") as file:
        file.writelines(separator.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    "style", ["write.table", "write.table, unquoted", "write.csv", "to_csv", "to_csv, read back"]
)
def test_row_labels_are_not_taken_for_l_or_for_values(style):
    names = ["TT", "TE", "EE", "PP"]
    scaled = [PLANCK[name] * LL ** (1 + (name == "PP")) / (2 * np.pi) for name in names]
    write_labelled(style, ["L", *names], [L, *scaled])
    check_spectra(spinlens.read_spectra("t.txt"), names)
    write_labelled(style, ["l", "b"], [L, BEAM])
    check_beams("t.txt", BEAM[np.maximum(L, 2)], BEAM)


@pytest.mark.parametrize("format", ["auto", "camb-scalcov"])
@pytest.mark.parametrize("has_header", [True, False])
def test_cambs_covariance_table_is_read(has_header, format):
    pairs = [a + b for a in "TEP" for b in "TEP"]
    columns = [PLANCK.get(pair, PLANCK.get(pair[::-1])) * LL / (2 * np.pi) for pair in pairs]
    header = " ".join(["L", *map("x".join, pairs)]) * has_header
    np.savetxt("scalCovCls.dat", np.transpose([L, *columns])[2:], header=header)
    check_spectra(spinlens.read_spectra("scalCovCls.dat", format=format), PLANCK)


def test_the_advice_for_a_table_in_kelvin_with_a_bad_pp_gives_the_right_spectra():
    cmb = [1e-12 * PLANCK[name] for name in ("TT", "TE", "EE")]

    def read(columns, header, **options):
        np.savetxt("cl.csv", np.transpose([L, *columns]), delimiter=",", header=header, comments="")
        return spinlens.read_spectra("cl.csv", **options)

    with pytest.raises(ValueError, match="Write PP as raw C_l .* or remove that column$"):
        read([*cmb, 1e-12 * LL * PLANCK["PP"]], "L,TT,TE,EE,PP")
    check_spectra(read([*cmb, PLANCK["PP"]], "L,TT,TE,EE,PP"), ["TT", "TE", "EE", "PP"])
    check_spectra(read(cmb, "L,TT,TE,EE"), ["TT", "TE", "EE"])
    with pytest.warns(UserWarning, match=r"as in TT\[K\^2\]"):
        read(cmb, "L,TT,TE,EE", format="raw")
    check_spectra(read(cmb, "L,TT[K^2],TE,EE", format="raw"), ["TT", "TE", "EE"])


def test_a_table_may_be_gzipped_and_undefined_at_l_zero():
    table = np.transpose([L, *PLANCK.values()])
    table[0, 1:] = np.nan
    np.savetxt("cl.txt.gz", table)
    check_spectra(spinlens.read_spectra("cl.txt.gz"), PLANCK)
    with open("cl.txt.gz", "r+b") as file:
        file.truncate(5000)
    with pytest.raises(ValueError, match="gzipped file is truncated"):
        spinlens.read_spectra("cl.txt.gz")
    table[2, 1] = np.nan
    np.savetxt("cl.txt", table[2:])
    with pytest.raises(ValueError, match="cl.txt:1: column 2 holds 'nan'"):
        spinlens.read_spectra("cl.txt")


@pytest.mark.parametrize("folder", ["run.Z1", "from.bz2"])
def test_a_gzipped_fits_file_is_read_whatever_its_path_holds(folder, tmp_path):
    phi = spinlens.Simulator(SMALL).realization(3, products="phi_alm")["phi_alm"]
    hp.write_alm("phi", phi)
    hp.write_cl("cl", [PLANCK[name] for name in ("TT", "EE", "BB", "TE")], dtype=float)
    (tmp_path / folder).mkdir()
    for name in ("phi", "cl"):
        (tmp_path / folder / name).write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    check_spectra(spinlens.read_spectra(f"{folder}/cl"), ["TT", "EE", "TE"])
    simulator = spinlens.Simulator(SMALL | {"input.phi_alm": f"{folder}/phi"})
    assert np.array_equal(simulator.realization(0, products="phi_alm")["phi_alm"], phi)


def test_a_file_of_t_e_b_and_phi_serves_both_keys():
    products = ["unlensed_alm", "phi_alm"]
    drawn = spinlens.Simulator(SMALL).realization(3, products=products)
    hp.write_alm("tebp.fits", [*(1e-6 * drawn["unlensed_alm"]), drawn["phi_alm"]])
    keys = {"cmb_alm": "tebp.fits", "cmb_unit": "K_CMB", "phi_alm": "tebp.fits"}
    given = spinlens.Simulator(SMALL | {"input": keys}).realization(0, products=products)
    assert all(relative_error(given[name], drawn[name]) < 1e-15 for name in products)
    with pytest.raises(ValueError, match="has 4 tables"):
        spinlens.Simulator(SMALL | {"input.kappa_alm": "tebp.fits"}).realization(0)
