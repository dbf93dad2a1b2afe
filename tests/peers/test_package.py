"""Each function of the package agrees with the one that it replaces."""

import numpy as np
import pytest
import spinlens
from package_support import (
    complex_noise,
    degrees,
    random_potential,
    random_teb,
    relative_error,
    run_python,
)
from spinlens import compat

ducc0 = pytest.importorskip("ducc0")
healpy = pytest.importorskip("healpy")
lenspyx = pytest.importorskip("lenspyx")
spinsfast = pytest.importorskip("spinsfast")

GEOMETRY = ("healpix", {"nside": 16})


def deflection(potential):
    l = degrees(healpy.Alm.getlmax(potential.size))
    return np.sqrt(l * (l + 1)) * potential


def random_salm(fields, spins, lmax):
    """Zero below l = |spin|, where spinsfast reads the values of negative spins."""
    size = compat.spinsfast.N_lm(lmax)
    return complex_noise((*fields, size)) * (np.arange(size) >= np.square(spins)[..., None])


@pytest.mark.parametrize("curl", [None, random_potential(6, 2)], ids=["gradient", "curl"])
def test_lens_and_lens_alm_agree_with_lenspyx(curl):
    teb, phi = random_teb(40), random_potential(6)
    dlms = [deflection(potential) for potential in (phi, curl) if potential is not None]
    expected = lenspyx.alm2lenmap(teb, dlms, GEOMETRY, epsilon=1e-12)
    ours = spinlens.lens(teb, phi, spinlens.Healpix(16), curl_alm=curl, epsilon=1e-10)
    assert relative_error(ours, expected) < 1e-10

    fine = lenspyx.alm2lenmap(teb, dlms, ("gl", {"lmax": 200}), epsilon=1e-12)
    fine = np.reshape(fine, (3, 201, -1))
    expected = np.concatenate(
        [
            ducc0.sht.analysis_2d(map=maps, spin=spin, lmax=30, geometry="GL")
            for maps, spin in ((fine[:1], 0), (fine[1:], 2))
        ]
    )
    assert relative_error(spinlens.lens_alm(teb, phi, 30, curl_alm=curl), expected) < 1e-7


def test_real_transforms_agree_with_healpy_and_ducc0():
    teb = random_teb(20)
    maps = healpy.alm2map(teb, 16)
    assert relative_error(spinlens.alm2map(teb, spinlens.Healpix(16)), maps) < 1e-12
    nested = spinlens.alm2map(teb[0], spinlens.Healpix(16, ordering="nested"))
    assert relative_error(nested, healpy.reorder(maps[0], r2n=True)) < 1e-12
    ours = spinlens.map2alm(maps, 20, grid=spinlens.Healpix(16), iterations=1)
    assert relative_error(ours, healpy.map2alm(maps, 20, iter=1)) < 1e-10

    tqu = np.concatenate(
        [
            ducc0.sht.synthesis_2d(alm=alm, spin=spin, lmax=20, geometry="CC", ntheta=22, nphi=41)
            for alm, spin in ((teb[:1], 0), (teb[1:], 2))
        ]
    )
    assert relative_error(spinlens.alm2map(teb, spinlens.Equiangular(22, 41)), tqu) < 1e-13
    assert relative_error(spinlens.map2alm(tqu, 20), teb) < 1e-13
    assert relative_error(spinlens.map2alm(tqu[0], 20), teb[0]) < 1e-13


@pytest.mark.parametrize("recursion", ["degree", "risbo", "trapani", "table"])
def test_complex_transforms_agree_with_spinsfast(recursion):
    spins = [0, -2, 3]
    for lmax in (9, 12, 7):
        alms = random_salm((3,), spins, lmax)
        maps = spinsfast.salm2map(alms, spins, lmax, 25, 27)
        ours = spinlens.synthesis(alms, spins, spinlens.Equiangular(25, 27), recursion=recursion)
        assert relative_error(ours, maps) < 1e-13
        ours = spinlens.analysis(maps, spins, lmax, recursion=recursion)
        assert relative_error(ours, spinsfast.map2salm(maps, spins, lmax)) < 1e-13
    spinlens.release_table()


def test_lensed_spectra_agree_with_camb():
    correlations = pytest.importorskip("camb.correlations")
    cl = {name: values[:401] for name, values in spinlens.read_spectra("planck2018").items()}
    ll = np.arange(401) * np.arange(1.0, 402)
    unlensed = np.transpose([ll * cl[name] for name in ("TT", "EE", "BB", "TE")]) / (2 * np.pi)
    expected = correlations.lensed_cls(
        unlensed, ll**2 * cl["PP"] / (2 * np.pi), theta_max=None, sampling_factor=2
    )
    ours = spinlens.lensed_spectra(cl, lmax=300)
    for name, column in zip(("TT", "EE", "BB"), expected.T):
        np.testing.assert_allclose(ours[name][2:] * ll[2:301] / (2 * np.pi), column[2:301], 1e-6)


@pytest.mark.parametrize(
    ("fields", "s"), [((), 2), ((), -1), ((3,), 1), ((3,), [0, 1, -2]), ((2, 2), [[0, 1], [2, 3]])]
)
def test_compat_spinsfast_returns_what_spinsfast_does(fields, s):
    salm = random_salm(fields, s, 8)
    maps = spinsfast.salm2map(salm, s, 8, 17, 19)
    ours = compat.spinsfast.salm2map(salm=salm, s=s, lmax=8, Ntheta=17, Nphi=19)
    assert relative_error(ours, maps) < 1e-13
    ours = compat.spinsfast.map2salm(map=maps, s=s, lmax=8)
    assert relative_error(ours, spinsfast.map2salm(maps, s, 8)) < 1e-13


def test_compat_spinsfast_cuts_longer_coefficients_and_indexes_them_as_spinsfast_does():
    salm = complex_noise(100)
    ours = compat.spinsfast.salm2map(salm, 1, 6, 13, 13)
    assert relative_error(ours, spinsfast.salm2map(salm, 1, 6, 13, 13)) < 1e-13
    assert compat.spinsfast.lm_ind(5, -3, 8) == spinsfast.lm_ind(5, -3, 8)


TEB = random_teb(24)
DLMS = np.array([deflection(random_potential(30, seed)) for seed in (1, 2)])


@pytest.mark.parametrize(
    ("alm", "dlms", "pol"),
    [
        (TEB[0], DLMS[0], True),
        (TEB[:1], DLMS[:1], True),
        (list(TEB[:2]), DLMS[0], True),
        (TEB, DLMS, True),
        (list(TEB), [DLMS[0], None], True),
        (TEB, list(DLMS), False),
        ([*TEB, TEB[0]], DLMS[0], True),
    ],
)
def test_compat_lenspyx_returns_what_lenspyx_does(alm, dlms, pol):
    arguments = {"alm": alm, "dlms": dlms, "geometry": GEOMETRY, "nthreads": 1, "pol": pol}
    expected = lenspyx.alm2lenmap(**arguments, epsilon=1e-12)
    ours = compat.lenspyx.alm2lenmap(**arguments, epsilon=1e-10)
    assert type(ours) is type(expected)
    assert relative_error(ours, expected) < 1e-10


def test_compat_ignores_no_argument(capsys):
    for geometry in (("ring", {"lmax": 8}), ("healpix", {"nside": 4, "nest": True}), "healpix"):
        with pytest.raises(ValueError, match="geometry"):
            compat.lenspyx.alm2lenmap(TEB, DLMS, geometry)
    compat.lenspyx.alm2lenmap(TEB, DLMS, GEOMETRY, verbose=1)
    assert "alm2lenmap" in capsys.readouterr().out
    with pytest.raises(ValueError, match="10"):
        compat.spinsfast.map2salm(np.zeros((9, 17)), 0, 8)


@pytest.mark.parametrize(
    "order", ["spinlens, healpy, h5py, ducc0", "healpy, h5py, ducc0, spinlens"]
)
def test_it_shares_a_process_with_packages_that_bring_their_own_libraries(order, cli, tmp_path):
    pytest.importorskip("h5py")
    small = ["--set", "lmax=16", "--set", "lmax_buffer=0"]
    cli("run", *small, "--set", "output.products=[unlensed_alm, phi_alm, lensed_map]")
    script = f"""
        import {order}
        import numpy as np
        with h5py.File("output/sim_00000.h5") as file:
            teb, phi = file["unlensed_alm/data"][()], file["phi_alm/data"][()]
            healpy.write_alm("phi.fits", phi)
            given = {{"cmb_alm": "output/sim_00000.h5", "phi_alm": "phi.fits"}}
            simulator = spinlens.Simulator({{"lmax": 16, "lmax_buffer": 0, "input": given}})
            lensed = simulator.realization(5)["lensed_map"]
            np.testing.assert_allclose(lensed, file["lensed_map/data"], atol=1e-5)
        ours = spinlens.alm2map(teb, spinlens.Healpix(8))
        np.testing.assert_allclose(ours, healpy.alm2map(teb, 8), atol=1e-9)
        rings = ducc0.healpix.Healpix_Base(8, "RING").sht_info()
        theirs = ducc0.sht.synthesis(alm=teb[:1], spin=0, lmax=16, nthreads=2, **rings)
        np.testing.assert_allclose(ours[:1], theirs, atol=1e-9)
    """
    run_python(script, cwd=tmp_path)
