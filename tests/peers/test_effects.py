"""The boost, birefringence and screening, against rays traced in 3D and summed by ducc0."""

import ducc0
import healpy as hp
import numpy as np
import pytest
import spinlens
from package_support import degrees, random_potential, random_teb, relative_error

pytestmark = pytest.mark.filterwarnings("ignore:.*(deflect|lmax_buffer|coarser|very large)")

LMAX = 40


def frame(theta, phi):
    """n, and e_theta + i e_phi."""
    s, c = np.sin(theta), np.cos(theta)
    east = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    south = np.array([c * np.cos(phi), c * np.sin(phi), -s])
    return np.array([s * np.cos(phi), s * np.sin(phi), c]), south + 1j * east


def move(theta, phi, target):
    """The angles of `target`, and the phase by which a spin 1 there is seen at (theta, phi)."""
    n, e = frame(theta, phi)
    there = np.arctan2(np.hypot(*target[:2]), target[2]), np.arctan2(target[1], target[0])
    carried = e - np.sum(e * target, 0) / (1 + np.sum(n * target, 0)) * (n + target)
    return *there, np.sum(carried * frame(*there)[1].conj(), 0) / 2


def summed(alms, spin, theta, phi):
    maps = ducc0.sht.synthesis_general(
        alm=np.array(alms),
        spin=spin,
        lmax=hp.Alm.getlmax(len(alms[0])),
        loc=np.transpose([theta, phi % (2 * np.pi)]).copy(),
        epsilon=3e-13,
    )
    return maps[0] + 1j * maps[1] if spin else maps[0]


def seen(sky, theta, phi, beta=0.0, towards=(0, 0), ghz=None, uniform=0.0):
    """T and Q + iU in these directions."""
    n, u = frame(theta, phi)[0], hp.ang2vec(*towards, lonlat=True)[:, None]
    z = np.sum(n * u, 0)
    doppler = np.sqrt(1 - beta**2) / (1 - beta * z)
    theta, phi, g = move(theta, phi, doppler * (n - z * u) + (z - beta) / (1 - beta * z) * u)
    factor = doppler
    if ghz:  # The derivative of Planck's law, in each frame.
        x = 6.62607015e-34 * ghz * 1e9 / (1.380649e-23 * 2.72548)
        slope = lambda x: x**4 * np.exp(x) / np.expm1(x) ** 2  # noqa: E731
        factor = doppler**3 * slope(x / doppler) / slope(x)
    at_ray = lambda name: summed([sky[name]], 0, theta, phi) if name in sky else 0  # noqa: E731
    factor = factor * np.exp(-at_ray("screening_alm"))
    turn = np.exp(2j * (uniform + at_ray("rotation_alm")))

    l = degrees(hp.Alm.getlmax(sky["phi_alm"].size))
    d = summed([np.sqrt(l * (l + 1)) * sky["phi_alm"], 0 * sky["phi_alm"]], 1, theta, phi)
    n, e = frame(theta, phi)
    step = np.sinc(abs(d) / np.pi) * (d.conj() * e).real
    theta, phi, h = move(theta, phi, np.cos(abs(d)) * n + step)
    t, *eb = sky["unlensed_alm"]
    p = turn * (g * h) ** 2 * summed(eb, 2, theta, phi)
    return factor * summed([t], 0, theta, phi), factor * p


def worst_error(maps, expected):
    t, q, u = np.reshape(maps, (3, -1))
    return np.max([relative_error(t, expected[0]), relative_error(q + 1j * u, expected[1])])


SKY = {"unlensed_alm": random_teb(LMAX), "phi_alm": random_potential(LMAX)}
POLES = np.repeat(np.linspace(0, np.pi, 42), 25), np.tile(np.arange(25) * 2 * np.pi / 25, 42)


@pytest.mark.parametrize("epsilon", [1e-4, 1e-7, 1e-11])
@pytest.mark.parametrize("beta", [0.001235, 0.1])
@pytest.mark.parametrize(
    ("towards", "ghz"), [((167.9, -6.9), None), ((0, 90), 220), ((40, 1), 857)]
)
def test_the_boosted_sky_is_within_epsilon_up_to_the_poles(epsilon, beta, towards, ghz):
    boost = spinlens.Boost(beta, towards, ghz)
    maps = spinlens.lens(*SKY.values(), spinlens.Equiangular(42, 25), boost=boost, epsilon=epsilon)
    expected = seen(SKY, *POLES, beta, towards, ghz)
    assert worst_error(maps, expected) < epsilon
    for ring in (0, -1):
        at_pole = [field.reshape(42, 25)[ring] for field in expected]
        assert abs(maps[1, ring] + 1j * maps[2, ring] - at_pole[1]).max() < 5 * epsilon * maps.std()


@pytest.mark.parametrize("method", ["interpolation", "direct"])
def test_the_boost_works_on_pixels_and_points_with_any_threads(method):
    angles = hp.pix2ang(8, np.arange(768), nest=True)
    expected = seen(SKY, *angles, 0.03, (263.986, 48.247))
    options = {"boost": spinlens.Boost(0.03, "galactic"), "method": method}
    for grid in (spinlens.Healpix(8, ordering="nested"), spinlens.Points(*angles)):
        maps = spinlens.lens(*SKY.values(), grid, threads=1, **options)
        assert worst_error(maps, expected) < 1e-7
        assert np.array_equal(maps, spinlens.lens(*SKY.values(), grid, threads=3, **options))


def test_the_named_directions_are_one_direction_and_the_sky_is_hotter_there():
    lonlat = {"G": (263.986, 48.247)}
    for letter in "CE":
        lonlat[letter] = hp.Rotator(coord=["G", letter])(*lonlat["G"], lonlat=True)
    monopole = np.array([np.sqrt(4 * np.pi) + 0j])
    for letter, name in {"G": "galactic", "C": "equatorial", "E": "ecliptic"}.items():
        maps = spinlens.lens(monopole, None, spinlens.Healpix(4), boost=spinlens.Boost(0.1, name))
        z = hp.ang2vec(*lonlat[letter], lonlat=True) @ hp.pix2vec(4, np.arange(192))
        np.testing.assert_allclose(maps, np.sqrt(0.99) / (1 - 0.1 * z), rtol=1e-4)


def modulated(rms, slope=0.0, **keys):
    cl = (1.0 + np.arange(LMAX + 1)) ** slope
    cl *= 4 * np.pi * rms**2 / np.sum((2 * np.arange(LMAX + 1) + 1) * cl)
    spectra = {"rotation": cl, "screening": cl, "lensing_amplitude": 100}
    return spinlens.Simulator({"lmax": 32, "lmax_buffer": 8, "spectra": spectra} | keys)


FIELDS = ["unlensed_alm", "phi_alm", "rotation_alm", "screening_alm"]


@pytest.mark.parametrize("beta", [0, 0.05])
def test_rotation_and_screening_are_taken_at_the_boosted_direction(beta):
    keys = {"boost": {"beta": beta, "direction": [10, 20]}, "birefringence_degrees": -3}
    simulator = modulated(0.15, grid={"type": "equiangular", "ntheta": 42, "nphi": 25}, **keys)
    sky = simulator.realization(2, products=[*FIELDS, "lensed_map"])
    expected = seen(sky, *POLES, beta, (10, 20), uniform=np.radians(-3))
    assert worst_error(sky["lensed_map"], expected) < 1e-7
    alone = simulator.realization(2, products=["lensed_map"])
    assert np.array_equal(alone["lensed_map"], sky["lensed_map"])


@pytest.mark.parametrize("alm_epsilon", [1e-3, 1e-8])
@pytest.mark.parametrize(("rms", "slope", "beta"), [(0.5, 0, 0), (0.02, -2, 0.1), (0.3, 2, 0.1)])
def test_the_coefficients_alias_within_alm_epsilon(rms, slope, beta, alm_epsilon):
    boost = {"beta": beta, "direction": [10, 20], "frequency_ghz": 353}
    lensing = {"epsilon": 1e-11, "alm_epsilon": alm_epsilon}
    simulator = modulated(rms, slope, boost=boost, lensing=lensing)
    sky = simulator.realization(0, products=[*FIELDS, "lensed_alm"])
    rings = 320
    theta, phi = np.meshgrid(
        ducc0.misc.GL_thetas(rings), np.arange(2 * rings) * np.pi / rings, indexing="ij"
    )
    t, p = seen(sky, theta.ravel(), phi.ravel(), beta, (10, 20), 353)
    for spin, maps, rows in ((0, [t], slice(1)), (2, [p.real, p.imag], slice(1, 3))):
        fine = np.reshape(maps, (-1, *theta.shape))
        expected = ducc0.sht.analysis_2d(map=fine, spin=spin, lmax=32, geometry="GL")
        assert relative_error(sky["lensed_alm"][rows], expected) < alm_epsilon


def test_the_new_fields_have_their_spectra_and_follow_phis_sky():
    cl = 1e-5 / (1.0 + np.arange(201)) ** 2
    plain = {"lmax": 200, "lmax_buffer": 0, "campaign": {"share_phi": 2, "count": 4}}
    spectra = {"rotation": cl, "screening": 4 * cl, "correlate_phi": False}
    simulator = spinlens.Simulator(plain | {"spectra": spectra})
    skies = [simulator.realization(index, products=FIELDS) for index in range(3)]
    alpha, tau, phi = (skies[0][f"{name}_alm"] for name in ("rotation", "screening", "phi"))
    modes = 2 * np.arange(2, 201) + 1
    mean = lambda ratio: np.average(ratio[2:], weights=modes)  # noqa: E731
    assert mean(hp.alm2cl(alpha) / cl) == pytest.approx(1, abs=0.025)
    assert mean(hp.alm2cl(tau) / cl) == pytest.approx(4, abs=0.1)
    for other in (tau, phi, skies[2]["rotation_alm"]):
        scale = np.sqrt(cl * hp.alm2cl(other)) + 1e-99
        assert abs(mean(hp.alm2cl(alpha, other) / scale)) < 0.02
    assert np.array_equal(skies[1]["rotation_alm"], alpha)
    without = spinlens.Simulator(plain | {"spectra": {"correlate_phi": False}})
    for name, alm in without.realization(0, products=FIELDS[:2]).items():
        assert np.array_equal(alm, skies[0][name])
