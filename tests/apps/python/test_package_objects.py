"""Mappings, and objects that carry a unit, a mask, a sentinel or their own degrees."""

import pickle
from collections import ChainMap
from types import MappingProxyType

import astropy.units as u
import h5py
import healpy as hp
import numpy as np
import pytest
import spinlens
import yaml
from astropy.table import Table
from astropy.utils.masked import Masked
from package_support import degrees, relative_error
from pixell import enmap
from spinlens.compat import lenspyx, spinsfast

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLANCK = {name: c[:101] for name, c in spinlens.read_spectra("planck2018").items()}
SMALL = {"lmax": 16, "lmax_buffer": 16}
GRID = spinlens.Healpix(16)
SKY = spinlens.Simulator(SMALL).realization(0, products=["unlensed_alm", "phi_alm", "lensed_map"])
TEB, PHI = SKY["unlensed_alm"], SKY["phi_alm"]
L = degrees(32)


def realize(keys, product="lensed_map"):
    return spinlens.Simulator(SMALL | keys).realization(0, products=product)[product]


def with_first(array, value):
    return np.concatenate([[value], array[1:]])


class Series(np.ndarray):
    """Has an index, as a column of a pandas frame does."""

    @classmethod
    def from_degree(cls, first, values):
        series = values[first:].view(cls)
        series.index = np.arange(first, values.size)
        return series


@pytest.mark.parametrize(
    "form",
    [
        "proxy",
        "npz",
        "hdf5",
        "table",
        "records",
        "ell",
        "ell from 2",
        "index",
        "kelvin",
        "nan",
        "lenspyx",
    ],
)
def test_spectra_in_any_mapping_give_the_same_sky(form, tmp_path):
    l = np.arange(101)
    np.savez(tmp_path / "cl.npz", **PLANCK)
    with h5py.File(tmp_path / "cl.h5", "w") as file, np.load(tmp_path / "cl.npz") as npz:
        file.update(PLANCK)
        cl = {
            "proxy": MappingProxyType(PLANCK),
            "npz": npz,
            "hdf5": file,
            "table": Table({"L": l} | PLANCK),
            "records": Table(PLANCK).as_array(),
            "ell": {name.lower(): c for name, c in PLANCK.items()} | {"ell": l},
            "ell from 2": {name: c[2:] for name, c in (PLANCK | {"ell": l}).items()},
            "index": {name: Series.from_degree(2, c) for name, c in PLANCK.items()},
            "kelvin": {
                name: c * (1e-6 * u.K) ** (2 - name.count("P")) for name, c in PLANCK.items()
            },
            "nan": {name: with_first(c, np.nan) for name, c in PLANCK.items()},
            "lenspyx": {{"TP": "pt", "EP": "pe"}.get(name, name): c for name, c in PLANCK.items()},
        }[form]
        config = MappingProxyType(ChainMap(SMALL, {"spectra": MappingProxyType({"unlensed": cl})}))
        simulator = spinlens.Simulator(config)
        assert relative_error(spinlens.lensed_spectra(cl)["PP"], PLANCK["PP"]) < 1e-14
    for each in (simulator, pickle.loads(pickle.dumps(simulator))):
        assert relative_error(each.realization(0)["lensed_map"], SKY["lensed_map"]) < 1e-12


def test_a_field_or_a_table_may_be_an_array_which_is_copied():
    phi = PHI.copy()
    simulator = spinlens.Simulator(
        SMALL | {"input": {"cmb_alm": TEB, "phi_alm": phi}, "campaign.seed": 9}
    )
    phi[:] = 0
    for each in (simulator, pickle.loads(pickle.dumps(simulator))):
        assert np.array_equal(each.realization(5)["lensed_map"], SKY["lensed_map"])

    kappa, window = PHI * L * (L + 1) / 2, 0.99 ** np.arange(33)
    smoothed = hp.alm2map(hp.almxfl(kappa, window), 32)
    for keys in ({"kappa_alm": kappa}, {"kappa_map": smoothed, "kappa_window": window}):
        assert relative_error(realize({"input": keys, "campaign.seed": 9}, "phi_alm"), PHI) < 1e-6
    assert np.array_equal(realize({"input.curl_alm": PHI / 8}, "curl_alm"), PHI / 8)

    beam = hp.gauss_beam(np.deg2rad(5), 40, pol=True)
    expected = realize({"instrument.beam_fwhm_arcmin": 300}, "observed_map")
    for table in (beam, beam.T[:2], np.c_[np.arange(41), beam], beam.tolist()):
        assert relative_error(realize({"instrument.beam": table}, "observed_map"), expected) < 1e-12


def test_each_variant_keeps_its_own_array():
    variants = {"{a}": {"input.phi_alm": PHI}, "b": {"input": {"phi_alm": 2 * PHI}}}
    for name, factor in [("{a}", 1), ("b", 2)]:
        simulator = spinlens.Simulator(SMALL | {"campaign.variants": variants}, variant=name)
        assert np.array_equal(simulator.realization(0, products="phi_alm")["phi_alm"], factor * PHI)


@pytest.mark.parametrize("monopole", [np.nan, np.inf, complex(np.nan, np.nan)])
def test_a_potentials_undefined_monopole_is_ignored(monopole, tmp_path):
    phi = with_first(PHI, monopole)
    expected = spinlens.lens(TEB, PHI, GRID, curl_alm=PHI)
    for options in ({}, {"epsilon": 1e-11}):
        assert (
            relative_error(spinlens.lens(TEB, phi, GRID, curl_alm=phi, **options), expected) < 1e-6
        )
    assert np.array_equal(spinlens.lens_alm(TEB, phi, 8), spinlens.lens_alm(TEB, PHI, 8))
    dlm = PHI * np.sqrt(L * (L + 1))
    finite, undefined = (
        lenspyx.alm2lenmap(TEB, [d, d], geometry=("healpix", {"nside": 16}))
        for d in (dlm, with_first(dlm, monopole))
    )
    assert np.array_equal(undefined, finite)
    assert relative_error(undefined, expected) < 1e-7
    hp.write_alm(tmp_path / "phi.fits", phi)
    for given in (phi, tmp_path / "phi.fits"):
        assert np.array_equal(realize({"input.phi_alm": given}, "phi_alm"), PHI)
    with pytest.raises(ValueError, match="l = 0, m = 0"):
        spinlens.lens(with_first(TEB[0], monopole), PHI, GRID)
    with pytest.raises(ValueError, match="l = 0, m = 0"):
        realize({"input.cmb_alm": with_first(TEB[0], monopole)})


def test_angles_and_noise_levels_with_a_unit_are_converted():
    points = spinlens.Points([90, 45] * u.deg, [1, 2] * u.hourangle)
    assert np.allclose([points.theta, points.phi], np.deg2rad([[90, 45], [15, 30]]))
    assert spinlens.Car(60, declination=[0, np.pi / 6] * u.rad).shape == (30, 360)
    instrument = {"beam_fwhm_arcmin": 0.5 * u.deg, "noise_uk_arcmin": 0.25 * u.mK * u.arcmin}
    grid = {"type": "car", "declination": [-600 * u.arcmin, 20 * u.deg]}
    text = spinlens.Simulator(SMALL | {"instrument": instrument, "grid": grid}).config
    resolved = yaml.safe_load(text)
    assert resolved["instrument"]["beam_fwhm_arcmin"] == pytest.approx(30)
    assert resolved["instrument"]["noise_uk_arcmin"] == pytest.approx(250)
    assert resolved["grid"]["declination"] == pytest.approx([-10, 20])
    assert np.array_equal(spinlens.alm2map(TEB * u.uK, GRID), spinlens.alm2map(TEB, GRID))


MAP = SKY["lensed_map"][0]
HOLED = np.where(np.arange(MAP.size) == 7, hp.UNSEEN, MAP)
CAR_MAP = enmap.ones(*enmap.fullsky_geometry(res=np.deg2rad(10)))

REFUSED = [
    (
        lambda: realize(
            {"instrument.noise_uk_arcmin": 1e50, "output.precision": "float32"}, "observed_map"
        ),
        "float32's range",
    ),
    (lambda: spinlens.lens(TEB * u.K, PHI, GRID), "teb has the unit K"),
    (lambda: spinlens.lens([TEB[0], TEB[1] * u.mK, None], PHI, GRID), r"teb\[1\] has the unit mK"),
    (lambda: spinlens.lens(TEB, PHI * u.arcmin**2, GRID), "phi_alm has the unit arcmin2"),
    (lambda: spinlens.map2alm([MAP * u.K] * 3, 8, grid=GRID), "has the unit K"),
    (lambda: spinlens.Points([1] * u.m, [1]), "theta has the unit m"),
    (lambda: spinlens.lensed_spectra(PLANCK | {"TT": PLANCK["TT"] * u.K}), "must be in uK"),
    (lambda: realize({"lensing.epsilon": 1e-5 * u.deg}), "epsilon has the unit deg"),
    (lambda: spinlens.lens(TEB, Masked(PHI, L == 5), GRID), "masked"),
    (lambda: spinlens.map2alm(hp.ma(HOLED), 8, grid=GRID), "masked"),
    (lambda: realize({"campaign.phi_seed": np.ma.masked}), "masked"),
    (lambda: realize({"input.kappa_map": hp.ma(HOLED)}), "masked"),
    (lambda: realize({"input.kappa_map": HOLED}), "1 UNSEEN"),
    (lambda: spinlens.map2alm(HOLED, 8, grid=GRID), "UNSEEN"),
    (lambda: spinlens.map2alm(HOLED.astype(np.float32), 8, grid=GRID), "UNSEEN"),
    (lambda: spinlens.alm2map(np.where(L == 5, hp.UNSEEN, TEB), GRID), "UNSEEN"),
    (lambda: spinlens.lens(np.where(L == 5, hp.UNSEEN, TEB), PHI, GRID), r"-1.6375e\+30|UNSEEN"),
    (
        lambda: realize({"input.phi_alm": np.where(np.arange(L.size) == 40, np.nan, PHI)}),
        "l = 8, m = 1",
    ),
    (lambda: spinlens.analysis(CAR_MAP, 0, 8), "WCS"),
    (lambda: spinsfast.map2salm(CAR_MAP, 0, 8), "WCS"),
    (lambda: spinlens.lensed_spectra(PLANCK | {"ell": 2 * np.arange(101)}), "steps of 1"),
    (lambda: realize({"input.phi_alm": PHI[:-1]}), "input.phi_alm: 560 coefficients"),
    (lambda: realize({"input.kappa_map": MAP[:-1]}), "12 nside"),
    (lambda: realize({"input.cmb_alm": [TEB[0], TEB[1][:10], None]}), "one band limit"),
    (lambda: realize({"instrument.beam": [1, 1, np.nan] + [1] * 20}), "at index 2"),
]


@pytest.mark.parametrize(("call", "cause"), REFUSED)
def test_what_cannot_be_honoured_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
