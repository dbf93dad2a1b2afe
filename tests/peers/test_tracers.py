"""Tracers have their table's spectra, follow phi, and keep their names in files."""

import itertools
import json

import h5py
import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from campaigns import status
from small_runs import read, relative_error, run, words

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer")

LMAX = 200
L = np.arange(LMAX + 1)
PLANCK = {name: cl[: LMAX + 1] for name, cl in spinlens.read_spectra("planck2018").items()}
POWER = {"P": PLANCK["PP"], "cib": 1e3 / (L + 5.0), "xray": 1e-7 + 0 * L, "g": 1e-5 / (L + 9.0)}
CORRELATION = {("P", "cib"): 0.8, ("xray", "P"): -0.5, ("P", "g"): 0.6, ("g", "cib"): 0.7}
TABLE = {"l": L} | {f"{name}x{name}": POWER[name] for name in list(POWER)[1:]}
TABLE |= {f"{a}x{b}": r * np.sqrt(POWER[a] * POWER[b]) for (a, b), r in CORRELATION.items()}


def made(table=TABLE, products=("tracer_alm", "phi_alm"), index=0, **keys):
    config = {"lmax": LMAX, "lmax_buffer": 0, "spectra.tracers": table}
    dotted = {key.replace("__", "."): value for key, value in keys.items()}
    return spinlens.Simulator(config | dotted).realization(index, products=products)


def save(path, table, **options):
    np.savetxt(path, np.transpose(list(table.values())), header=" ".join(table), **options)
    return str(path)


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


def test_tracers_follow_phis_sky_but_not_its_amplitude():
    first = made(campaign__seed=3)["tracer_alm"]
    keys = {"campaign__phi_seed": 3, "spectra__correlate_phi": False}
    for more in (
        {"spectra__lensing_amplitude": 0},
        {"campaign__seed": 8},
        {"campaign__share_phi": "all", "index": 1},
    ):
        assert np.array_equal(made(**keys, **more)["tracer_alm"], first)
    assert relative_error(made(**keys, index=1)["tracer_alm"], first) > 1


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


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Pxg": 2 * TABLE["Pxg"]}, "not positive at l = 2: Pxg is .* P is phi, not kappa"),
        ({"gxcib": -TABLE["gxcib"]}, "not positive at l = 2: cibxg"),
        ({"gxg": np.where(L == 77, -1, TABLE["gxg"])}, "gxg is negative at l = 77"),
        ({"gxg": np.where(L == 77, np.nan, TABLE["gxg"])}, "'gxg' holds nan"),
        ({"cibxg": 2 * TABLE["gxcib"]}, "'cibxg' repeats"),
        ({"Pxh": L}, "'Pxh' does not name two of the fields"),
        ({"PxP": L}, "not the PP of spectra.unlensed"),
        ({"GxG": L}, "'g' and 'G' collide"),
        ({"<b>x<b>": L}, "'<b>' cannot be a tracer's name"),
        ({"PxgxPxg": L, "gxcibxgxcib": L, "Pxgxcib": L}, "could be"),
        ({name: cl[:100] for name, cl in TABLE.items()}, "ends at l = 99"),
        ({name: cl[2::18] for name, cl in TABLE.items()}, "interpolated linearly.* at l = 3"),
    ],
)
def test_a_bad_table_is_refused(change, message):
    with pytest.raises(ValueError, match=f"spectra.tracers.*{message}"):
        made(TABLE | change)


def test_tracer_alm_needs_a_table_with_names(tmp_path):
    with pytest.raises(ValueError, match="spectra.tracers: tracer_alm needs"):
        made(None)
    np.savetxt(tmp_path / "bare.txt", np.transpose([L, L]))
    with pytest.raises(ValueError, match="every column needs a name"):
        made(tmp_path / "bare.txt")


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


def test_validate_tests_the_tracers_and_names_what_it_leaves_out(cli, tmp_path):
    keys = {"lmax": 64, "lmax_buffer": 0, "campaign__count": 8, "spectra__lensing_amplitude": 4}
    keys |= {"spectra__tracers": save(tmp_path / "t.txt", TABLE), "instrument__noise_uk_arcmin": 1}
    run(cli, tmp_path / "out", ["lensed_cl", "tracer_alm", "phi_alm", "noise_map"], **keys)
    text = cli("validate", "out", "--report", "report.html", "--export", "spectra.h5").stdout
    assert text.count("\n  tracer ") == 9 and "noise_map" in text
    assert "tracer cibxxray" in (tmp_path / "report.html").read_text()

    for path in (tmp_path / "out").glob("*.h5"):
        with h5py.File(path, "r+") as file:
            file["tracer_alm/data"][1] *= -1
    verdict = json.dumps(json.loads(cli("validate", "out", "--json", status=3).stdout))
    assert "tracer Pxxray, tracer cibxxray and tracer xrayxg disagree" in verdict
    (tmp_path / "t.txt").unlink()
    assert "--set spectra.tracers=FILE" in cli("validate", "out").stdout
