"""`spinlens validate --maps` on the skies that lenspyx and pixell make and write."""

import json

import healpy as hp
import lenspyx
import numpy as np
import pytest
import spinlens
from pixell import curvedsky, enmap, lensing

# Lensing is made strong, so that a few small skies show its second order.
LMAX, REACH, STRENGTH, COUNT = 96, 160, 300, 8
THEORY = [
    *("--set", f"lmax={LMAX}", "--set", f"lmax_buffer={REACH - LMAX}"),
    *("--set", f"spectra.lensing_amplitude={STRENGTH}", "--set", "spectra.correlate_phi=false"),
]
LENSED = {f"lensed {name}" for name in ("TT", "EE", "BB", "TE", "EB", "TB")}
CL = {key: cl[: REACH + 1] for key, cl in spinlens.read_spectra("planck2018").items()}
CL["PP"] = STRENGTH * CL["PP"]


def draw(cl, seed):
    np.random.seed(seed)
    return np.array(hp.synalm([cl[key] for key in ("TT", "EE", "BB", "TE")], new=True)), hp.synalm(
        cl["PP"]
    )


def with_lenspyx(teb, phi, nside):
    l = np.arange(REACH + 1)
    dlm = hp.almxfl(phi, np.sqrt(l * (l + 1)))
    geometry = ("healpix", {"nside": nside})
    return np.array(lenspyx.alm2lenmap(teb, dlm, geometry=geometry, nthreads=1, verbose=0))


@pytest.fixture(scope="module")
def skies(tmp_path_factory):
    """A folder of files KIND_INDEX.fits."""
    folder = tmp_path_factory.mktemp("skies")
    lensed_cl = spinlens.lensed_spectra(CL)
    for i in range(COUNT + 1):
        teb, phi = draw(CL, i)
        maps = with_lenspyx(teb, phi, 128)
        hp.write_map(folder / f"lenspyx_{i}.fits", maps, dtype=np.float32)
        hp.write_map(folder / f"coarse_{i}.fits", with_lenspyx(teb, phi, 64), dtype=float)
        hp.write_alm(folder / f"alm_{i}.fits", list(hp.map2alm(maps, LMAX, iter=1)))
        hp.write_alm(folder / f"phi_{i}.fits", phi)
        hp.write_alm(folder / f"minus_{i}.fits", -phi)
        hp.write_alm(folder / f"other_{(i + 1) % (COUNT + 1)}.fits", phi)
        hp.write_alm(folder / f"gaussian_{i}.fits", list(draw(lensed_cl, 100 + i)[0]))
        first_order = spinlens.lens_alm(teb, phi, LMAX, method="gradient")
        hp.write_alm(folder / f"first_{i}.fits", list(first_order))
    return folder


def validate(cli, pattern, *words, status=0, theory=THEORY):
    words = ["--maps", pattern, "--count", COUNT, "--json", *theory, *words]
    result = json.loads(cli("validate", *words, status=status).stdout)["campaigns"][0]
    result["comparisons"] = {one["name"]: one for one in result["comparisons"]}
    result["failed"] = {name for name, one in result["comparisons"].items() if not one["passed"]}
    return result


@pytest.mark.parametrize("kind", ["lenspyx", "alm"])
def test_lenspyxs_skies_pass_with_their_potentials(cli, skies, kind):
    result = validate(cli, skies / f"{kind}_{{index}}.fits", "--phi", skies / "phi_{index}.fits")
    assert result["verdict"] == "pass"
    assert set(result["comparisons"]) == LENSED | {"phi", "reconstructed phi"}
    amplitude = result["comparisons"]["reconstructed phi"]["amplitude"]
    assert amplitude["value"] == pytest.approx(1, abs=0.03) and amplitude["error"] < 0.02


@pytest.mark.filterwarnings("ignore:In the future")
@pytest.mark.parametrize("variant", ["fejer1", "cc"])
def test_pixells_car_maps_pass_with_their_maps_of_phi(cli, tmp_path, variant):
    shape, wcs = enmap.fullsky_geometry(res=np.radians(0.75), variant=variant)
    for i in range(COUNT):
        teb, phi = draw(CL, 50 + i)
        (maps,) = lensing.lens_map_curved((3, *shape), wcs, phi, teb, output="l")
        enmap.write_map(str(tmp_path / f"car_{i}.fits"), maps)
        phi_map = curvedsky.alm2map(phi, enmap.zeros(shape, wcs))
        enmap.write_map(str(tmp_path / f"phi_{i}.fits"), phi_map)
    result = validate(cli, "car_{index}.fits", "--phi", "phi_{index}.fits")
    assert result["verdict"] == "pass" and "reconstructed phi" in result["comparisons"]

    enmap.write_map(str(tmp_path / "car_0.fits"), maps[:, 20:-20])
    done = cli("validate", "--maps", "car_{index}.fits", "--count", 2, status=2)
    assert "car_0.fits" in done.stderr and "not a full-sky CAR map" in done.stderr


@pytest.mark.parametrize(
    ("kind", "phi", "amplitude"),
    [("alm", "minus", -1), ("alm", "other", 0), ("gaussian", "phi", 0)],
)
def test_only_the_reconstruction_sees_a_sky_that_its_phi_did_not_lens(
    cli, skies, kind, phi, amplitude
):
    maps = skies / f"{kind}_{{index}}.fits"
    result = validate(cli, maps, "--phi", skies / f"{phi}_{{index}}.fits", status=3)
    assert result["failed"] == {"reconstructed phi"}
    measured = result["comparisons"]["reconstructed phi"]["amplitude"]["value"]
    assert measured == pytest.approx(amplitude, abs=0.05)


def test_skies_made_to_first_order_fail(cli, skies):
    assert validate(cli, skies / "first_{index}.fits", status=3)["failed"] & LENSED


def test_a_grid_that_is_too_coarse_is_called_so(cli, skies):
    result = validate(cli, skies / "coarse_{index}.fits")
    assert result["verdict"] == "inconclusive" and "too coarse to judge" in result["headline"]
    assert any(entry.startswith("lensed BB") for entry in result["beyond_grid"])
    assert result["comparisons"]["lensed TT"]["passed"] and not result["failed"]


def test_the_ordering_the_unit_and_the_sign_of_u_are_honoured(cli, skies, tmp_path):
    for i in range(COUNT):
        t, q, u = hp.read_map(skies / f"lenspyx_{i}.fits", None, nest=True, dtype=float)
        options = {"nest": True, "extra_header": [("POLCCONV", "IAU")], "dtype": float}
        hp.write_map(tmp_path / f"{i + 5:03}.fits", 1e-6 * np.array([t, q, -u]), **options)
        hp.write_map(
            tmp_path / f"t_{i}.fits", 1e-3 * t, nest=True, column_units="mK_CMB", dtype=float
        )
    expected = validate(cli, skies / "lenspyx_{index}.fits")["comparisons"]
    kelvin = validate(cli, "{index:03d}.fits", "--first", 5, "--unit", "K")["comparisons"]
    alone = validate(cli, "t_{index}.fits")["comparisons"]
    assert set(alone) == {"lensed TT"} and set(kelvin) == LENSED
    for name, one in [*kelvin.items(), *alone.items()]:
        for band, wanted in zip(one["bins"], expected[name]["bins"], strict=True):
            assert band["measured"] == pytest.approx(wanted["measured"], rel=1e-6)
    unscaled = validate(cli, "{index:03d}.fits", "--first", 5, status=3)
    assert any("--unit" in remark for remark in unscaled["remarks"])


def test_bad_requests_name_their_cause(cli, skies, tmp_path):
    def refusal(*words):
        return cli("validate", *words, status=2).stderr

    maps = ("--maps", skies / "alm_{index}.fits")
    assert "DIR is missing" in refusal()
    assert "not both" in refusal("output", *maps)
    assert "needs --count" in refusal(*maps)
    assert "--phi goes with --maps" in refusal("output", "--phi", "x")
    assert "alm_9.fits does not exist" in refusal(*maps, "--count", 10)
    assert "needs {index}" in refusal("--maps", skies / "alm_0.fits", "--count", 2)
    assert "uK, mK, K or dimensionless" in refusal(*maps, "--count", 2, "--unit", "Jy")
    assert "up to l = 96" in refusal(*maps, "--count", 2, "--set", "lmax=97")
    assert "phi alone" in refusal(*maps, "--count", 2, "--phi", skies / "coarse_{index}.fits")

    small = ("--maps", "{index}.fits", "--count", 2, "--set", "lmax_buffer=8")
    hp.write_map(tmp_path / "0.fits", np.ones((3, 768)), dtype=float)
    hp.write_map(tmp_path / "1.fits", np.ones((3, 192)), dtype=float)
    assert "nside 4" in refusal(*small)
    hp.write_map(tmp_path / "1.fits", np.full((3, 768), hp.UNSEEN), dtype=float, overwrite=True)
    assert "1.fits, which must cover the full sky" in refusal(*small)
