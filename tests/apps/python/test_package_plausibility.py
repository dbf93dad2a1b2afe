"""A wrong field or spectrum gets a warning, whether it comes as a file, an array or a dict."""

import logging
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
import spinlens
from clusters import nfw_convergence, potential_of, scattered
from package_support import degrees, relative_error
from spinlens.compat import lenspyx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANCK = {name: c[:2001] for name, c in spinlens.read_spectra("planck2018").items()}
LL = np.arange(2001.0) * np.arange(1, 2002)
T_CMB = 2.7255e6
SMALL = {"lmax": 32, "lmax_buffer": 32}
POINT = spinlens.Points([1.0], [2.0])


def draw(cl, lmax, seed=0):
    real, imag = np.random.default_rng(seed).normal(size=(2, (lmax + 1) * (lmax + 2) // 2))
    alm = (real + 1j * imag) / np.sqrt(2)
    alm[: lmax + 1] = real[: lmax + 1]
    return alm * np.sqrt(cl[degrees(lmax)])


def field(kind, lmax, seed=0):
    """One sky's potential, deflection or convergence, or a CMB."""
    if kind.startswith("T"):
        return draw(PLANCK["TT"], lmax, seed) * (1e-6 if kind == "T in K" else 1)
    power = {"phi": 1, "d": LL, "kappa": LL**2 / 4}[kind]
    return draw(PLANCK["PP"] * power, lmax, seed)


def realize(product, keys):
    return spinlens.Simulator(SMALL | keys).realization(0, products=product)[product]


def give(route, alm, folder):
    """Passes `alm` by one of the ways into the package."""
    lmax = hp.Alm.getlmax(alm.size)
    if route == "lens":
        return spinlens.lens(alm[:1], alm, POINT)
    if route == "lens_alm":
        return spinlens.lens_alm(alm[:1], alm, 2)
    if route == "lenspyx":
        return lenspyx.alm2lenmap(alm[:1], alm, geometry=("healpix", {"nside": 1}))
    key, form = route.split()
    value = hp.alm2map(alm, lmax // 2) if key == "kappa_map" else alm
    if form == "file":
        write = hp.write_map if key == "kappa_map" else hp.write_alm
        write(str(folder / "given.fits"), value, overwrite=True)
        value = folder / "given.fits"
    return realize("phi_alm", {"lmax": lmax, "lmax_buffer": 0, f"input.{key}": value})


ROUTES = {"lens": "phi", "lens_alm": "phi", "lenspyx": "d"} | {
    f"{key} {form}": kind
    for key, kind in [("phi_alm", "phi"), ("kappa_alm", "kappa"), ("kappa_map", "kappa")]
    for form in ("file", "array")
}
CALLED = {"phi": "a potential", "d": "a deflection", "kappa": "a convergence"}


@pytest.mark.parametrize("lmax", [32, 128])
@pytest.mark.parametrize("route", ROUTES)
def test_the_wrong_kind_of_field_is_named_and_the_right_one_passes(route, lmax, tmp_path):
    give(route, field(ROUTES[route], lmax), tmp_path)
    for kind in {"phi", "d", "kappa", "T", "T in K"} - {ROUTES[route]}:
        called = CALLED.get(kind, "the CMB's temperature")
        with pytest.warns(UserWarning, match=f"power of {called}") as said:
            give(route, field(kind, lmax), tmp_path)
        assert [warning.filename for warning in said] == [__file__]


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_too_little_deflection_gets_a_warning_as_too_much_does(factor):
    phi = factor * field("phi", 64)
    rms = np.sqrt(np.sum((2 * np.arange(65) + 1) * LL[:65] * hp.alm2cl(phi)) / (4 * np.pi))
    with pytest.warns(UserWarning, match="deflects by an rms of") as said:
        spinlens.lens(phi[:1], phi, POINT)
    stated = float(str(said[0].message).split("rms of ")[1].split()[0])
    assert stated == pytest.approx(np.rad2deg(rms) * 60, rel=0.05)


@pytest.mark.parametrize("lmax", [4, 8, 16, 64, 300])
def test_potentials_that_people_use_get_no_warning(lmax):
    l = np.arange(2001)
    noise = 2e-7 / np.maximum(LL, 1) ** 2 * 4  # About that of Planck's reconstruction.
    spectra = {
        "A_L = 100": 100 * PLANCK["PP"],
        "delensed": 0.01 * PLANCK["PP"],
        "reconstructed": PLANCK["PP"] + noise * (l > 1),
        "Wiener-filtered": PLANCK["PP"] ** 2 / (PLANCK["PP"] + noise),
        "galaxies at z = 1": PLANCK["PP"] * 0.3 / (1 + l / 30) ** 0.6,
        "high degrees alone": PLANCK["PP"] * (l > 0.8 * lmax),
        "zero": 0 * l,
    }
    for seed in range(10):
        for cl in [PLANCK["PP"], *spectra.values()]:
            phi = draw(cl, lmax, seed)
            assert spinlens.lens(phi[:1], phi, POINT, curl_alm=phi / 10, method="none").size == 1


# Where they lie, the scale radius in arcminutes, and kappa_s.
CLUSTERS = {
    "a group at a pole": ((0, 0), 0.3, 0.05),
    "a massive cluster on the equator": ((np.pi / 2, 0), 2, 0.15),
    "Coma": ((1.3, 1.7), 18, 0.015),
    "a catalogue": (scattered(2000), 0.7, 0.1),
}


def clusters(name, lmax):
    places, arcmin, kappa_s = CLUSTERS[name]
    kappa = nfw_convergence(lmax, places, np.radians(arcmin / 60), kappa_s)
    phi = potential_of(kappa)
    return {"phi": phi, "d": phi * np.sqrt(LL[degrees(lmax)]), "kappa": kappa}


@pytest.mark.parametrize("name", CLUSTERS)
@pytest.mark.parametrize(
    "route", ["lens", "lenspyx", "phi_alm file", "kappa_alm array", "kappa_map array"]
)
def test_real_clusters_pass_and_the_wrong_kind_of_field_is_named(route, name, tmp_path):
    fields = clusters(name, 128)
    give(route, fields.pop(ROUTES[route]), tmp_path)
    for kind, alm in fields.items():
        with pytest.warns(UserWarning, match=f"power of {CALLED[kind]}"):
            give(route, alm, tmp_path)


@pytest.mark.parametrize("lmax", [24, 1200])
def test_a_cluster_in_the_wrong_unit_gets_a_warning(lmax, tmp_path):
    phi = clusters("a massive cluster on the equator", lmax)["phi"]
    give("lens", phi, tmp_path)
    square_arcmin = np.radians(1 / 60) ** 2
    for factor in (square_arcmin, 1 / square_arcmin):
        with pytest.warns(UserWarning, match="Check that it is a potential"):
            give("lens", factor * phi, tmp_path)


def test_a_cluster_whose_potential_is_tapered_to_a_patch_gets_no_warning(tmp_path):
    l = degrees(600)
    give("lens", clusters("Coma", 600)["phi"] * -np.expm1(-((l / 60) ** 2)), tmp_path)


@pytest.mark.parametrize("lmax", [32, 500])
def test_a_rotation_given_as_the_curl_potential_gets_a_warning(lmax, tmp_path):
    l = np.arange(2001)
    rotation = 1e-3 * PLANCK["PP"] * LL**2 / 4 * (l / 100) ** 0.3
    curl = 4 * rotation / np.maximum(LL, 1) ** 2
    keys = {"lmax": lmax, "lmax_buffer": 0}
    np.savetxt(tmp_path / "rotation.txt", np.c_[l, rotation])
    spinlens.Simulator(keys | {"spectra.curl": curl})
    for wrong in (rotation, tmp_path / "rotation.txt"):
        with pytest.warns(UserWarning, match="power of a rotation"):
            spinlens.Simulator(keys | {"spectra.curl": wrong})
    with pytest.warns(UserWarning, match="curl_alm deflects .* a rotation"):
        spinlens.lens([1.0], None, POINT, curl_alm=draw(rotation, lmax), method="none")


def scaled(factor):
    """Planck's spectra, each times factor(number of P in its name)."""
    return {name: c * factor(name.count("P")) for name, c in PLANCK.items()}


WRONG_SPECTRA = {
    r"TT looks like l\(l\+1\)C_l/2pi in muK": scaled(lambda p: LL ** (1 + p / 2) / (2 * np.pi)),
    r"C_l/2pi without dimension": scaled(lambda p: LL / (2 * np.pi) / T_CMB ** (2 - p)),
    r"as if it were without dimension": scaled(lambda p: T_CMB ** (p - 2)),
    r"as if it were in K\^2": scaled(lambda p: 1e6 ** (p - 2)),
    r"EE has .* in mK\^2": PLANCK | {"EE": PLANCK["EE"] / 1e6, "TE": 0 * LL, "EP": 0 * LL},
    r"PP deflects .* a convergence": PLANCK | {"PP": PLANCK["PP"] * LL**2 / 4},
    r"as if TP had another unit": scaled(lambda p: 1 / T_CMB if p == 1 else 1),
    r"as if the values started at l = 2": {name: c[2:] for name, c in PLANCK.items()},
}


@pytest.mark.parametrize("cause", WRONG_SPECTRA)
def test_wrongly_scaled_spectra_get_one_warning_from_a_dict_and_from_a_file(cause, tmp_path):
    cl = WRONG_SPECTRA[cause]
    np.savetxt(tmp_path / "cl.txt", np.transpose([np.arange(cl["TT"].size), *cl.values()]))
    for unlensed in (cl, tmp_path / "cl.txt"):
        with pytest.warns(UserWarning, match=cause) as said:
            spinlens.Simulator(SMALL | {"spectra": {"unlensed": unlensed, "format": "raw"}})
        assert len(said) == 1


def test_other_cosmologies_and_toy_spectra_get_no_warning():
    l = np.arange(2001.0)
    for cl in [
        scaled(lambda p: 10 ** (2 - p)),
        scaled(lambda p: (1 + l) ** -0.2),
        {
            name: np.interp(0.8 * l, l, c) * (l > 1)
            for name, c in PLANCK.items()
            if name[0] == name[1]
        },
        {"TT": 0 * l + 1, "EE": 0 * l + 1, "PP": PLANCK["PP"]},
    ]:
        assert realize("lensed_map", {"spectra.unlensed": cl}).std() > 0


def test_tensor_modes_as_d_l_get_a_warning():
    table = Path(__file__).parents[3] / "lensing/data/planck2018_r1_tensCls.dat"
    raw = {name: 1e-3 * c[:2001] for name, c in spinlens.read_spectra(table).items()}
    spinlens.Simulator(SMALL | {"spectra.tensor": raw})
    with pytest.warns(UserWarning) as said:
        spinlens.Simulator(SMALL | {"spectra.tensor": {n: c * LL / 6.28 for n, c in raw.items()}})
    assert "TT looks like l(l+1)C_l/2pi" in str(said[0].message)


def test_lensed_spectra_takes_any_unit_but_not_d_l_or_lensed_spectra():
    short = {name: c[:400] for name, c in PLANCK.items()}
    lensed = spinlens.lensed_spectra(short)
    kelvin = {name: c * 1e6 ** (name.count("P") - 2) for name, c in short.items()}
    assert relative_error(spinlens.lensed_spectra(kelvin)["BB"], 1e-12 * lensed["BB"]) < 1e-9
    with pytest.warns(UserWarning, match="TT looks like l"):
        spinlens.lensed_spectra(short | {"TT": short["TT"] * LL[:400] / (2 * np.pi)})
    with pytest.warns(UserWarning, match="lensed twice"):
        spinlens.lensed_spectra(spinlens.lensed_spectra(PLANCK, lmax=400))


def test_a_given_cmb_that_is_lensed_or_out_of_order_gets_a_warning():
    keys = {"lmax": 300, "lmax_buffer": 0}
    t, e = draw(PLANCK["TT"], 300), draw(PLANCK["EE"], 300, 1)
    lensed_b = draw(2e-6 * (LL > 2), 300, 2)
    realize("unlensed_alm", keys | {"input.cmb_alm": [t, e, None]})
    realize("unlensed_alm", keys | {"input.cmb_alm": [t, e, lensed_b], "lensing.method": "none"})
    with pytest.warns(UserWarning, match="B-modes that lensing makes"):
        realize("unlensed_alm", keys | {"input.cmb_alm": [t, e, lensed_b]})
    with pytest.warns(UserWarning, match="cmb_unit|in that order"):
        realize("unlensed_alm", keys | {"input.cmb_alm": [e, t, None]})
    with pytest.warns(UserWarning, match="in that order and in one unit"):
        realize("unlensed_alm", keys | {"input.cmb_alm": [t, 1e3 * e, None]})


def test_the_products_of_a_call_get_the_checks_that_the_configs_get():
    simulator = spinlens.Simulator(SMALL | {"instrument.noise_uk_arcmin": 1})
    simulator.realization(0, products=["observed_map"])
    simulator.realization(0, products=["lensed_map"])
    with pytest.warns(UserWarning, match="instrument has no effect"):
        simulator.realization(0)
    with pytest.warns(UserWarning, match="curl_alm will be zero"):
        simulator.realization(0, products=["curl_alm"])
    simulator.realization(1, products=["curl_alm"])  # Once is enough.

    coarse = spinlens.Simulator(SMALL | {"grid.nside": 4, "output.products": ["lensed_alm"]})
    with pytest.warns(UserWarning, match="observed_map has power up to lmax = 32"):
        coarse.realization(0, products=["observed_map"])
    no_phi = {
        "spectra.unlensed": {"TT": PLANCK["TT"], "EE": PLANCK["EE"]},
        "lensing.method": "none",
    }
    for product in ("phi_cl", "phi_alm", "kappa_map"):
        with pytest.raises(ValueError, match="no spectrum of the lensing potential"):
            realize(product, no_phi)


def test_what_the_buffer_loses_goes_to_the_log(caplog):
    with caplog.at_level(logging.INFO, "spinlens"):
        spinlens.Simulator(SMALL)
    assert "lmax_buffer 32 loses 99% of the lensing BB" in caplog.text
