"""`trace_rays`, `shell_potential`, and the planes of a Simulator."""

import pickle
import re
import weakref
from pathlib import Path

import astropy.units as units
import healpy as hp
import numpy as np
import pytest
import ray_references as rays
import spinlens
from package_support import degrees, relative_error, worst_row_error

PSIS, X = rays.planck_planes(3, 16, scale=128)
SMALL = {"lmax": 16, "lmax_buffer": 8, "campaign.seed": 4, "grid.nside": 16}
LENS = ["phi_alm", "curl_alm", "born_phi_alm"]
SOURCE = 9336.83


def sky_of(keys, products=LENS, index=0):
    return spinlens.Simulator(SMALL | keys).realization(index, products=products)


def test_a_generator_is_read_one_plane_at_a_time():
    def planes():
        for psi in PSIS:
            last = weakref.ref(plane := psi.copy())
            yield plane
            del plane
            assert last() is None

    expected = spinlens.trace_rays(PSIS, X, 1, 12)
    assert np.array_equal(spinlens.trace_rays(planes(), X, 1, 12), expected)
    in_units = spinlens.trace_rays(list(PSIS), 2000 * X * units.Mpc, 2 * units.Gpc, 12)
    assert worst_row_error(in_units, expected) < 1e-12


def test_a_generator_whose_planes_grow_finer_needs_their_band_limit():
    planes = [hp.resize_alm(PSIS[0], 16, 16, 8, 8), *PSIS[1:]]
    with pytest.raises(ValueError, match=r"psi_alms\[1\] reaches l = 16.*planes_lmax"):
        spinlens.trace_rays(iter(planes), X, 1, 8)
    found = spinlens.trace_rays(iter(planes), X, 1, 8, planes_lmax=16)
    assert np.array_equal(found, spinlens.trace_rays(planes, X, 1, 8))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PSIS, X[::-1], 1, 8), "from near to far"),
        ((PSIS, X, 0.6, 8), "plane 2 lies at 0.83.*beyond the source"),
        ((PSIS, [0, 0.5, 0.7], 1, 8), "plane 0 lies at 0.*positive"),
        ((PSIS, X, np.nan, 8), "source_distance is nan"),
        ((PSIS, X[:2], 1, 8), "3 planes, but 2 distances"),
        ((iter(PSIS), X[:2], 1, 8), "more planes than the 2 distances"),
        ((iter(PSIS[:2]), X, 1, 8), "3 distances, but only 2 planes"),
        (([], [], 1, 8), "no planes"),
        ((PSIS[0], X[:1], 1, 8), "Put a lone one in a list"),
        ((PSIS * [[1], [np.nan], [1]], X, 1, 8), "plane 1.*at l = 1, m = 0"),
        ((PSIS * 1e3, X, 1, 8), "180 degrees or more"),
        ((PSIS * 1e200, X, 1, 8), "overflows"),
        ((PSIS, X, 1 * units.Gpc, 8), "distances has no unit"),
    ],
)
def test_bad_planes_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        spinlens.trace_rays(*arguments)


def test_rays_that_would_not_fit_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(spinlens._core, "memory_limit", lambda: 10**8)
    with pytest.raises(MemoryError, match="the rays need 1.0 GB"):
        spinlens.trace_rays(PSIS, X, 1, 2048)


def test_planes_far_stronger_than_the_real_ones_get_a_warning():
    with pytest.warns(UserWarning, match="rms convergence"):
        spinlens.trace_rays(10 * PSIS, X, 1, 16)


def test_a_shell_has_the_convergence_of_its_surface_density():
    delta = rays.gaussian_alm(np.full(9, 1e-3), np.random.default_rng(0))
    psi, l = spinlens.shell_potential(delta, 0.3, 1.0, (2200, 2400)), degrees(8)
    kappa = 1.5 * 0.3 * (100 / 299792.458) ** 2 * 2 * 2300 * 200 * delta * (l > 0)
    assert relative_error(psi * l * (l + 1) / 2, kappa) < 1e-14
    with pytest.raises(ValueError, match="near < far"):
        spinlens.shell_potential(delta, 0.3, 1.0, (2400, 2200))
    with pytest.raises(ValueError, match="omega_m is 31"):
        spinlens.shell_potential(delta, 31, 1.0, (2200, 2400))
    with pytest.warns(UserWarning, match="Divide counts by their mean"):
        spinlens.shell_potential(delta + 40 * (l == 0), 0.3, 1.0, (2200, 2400))


def test_drawn_planes_keep_the_sky_of_their_seed_and_lens_it_by_their_potentials():
    pp = spinlens.read_spectra("planck2018")["PP"]
    keys = {"spectra.tracers": {"gxg": 25 * pp, "Pxg": 3 * pp}, "spectra.lensing_amplitude": 900}
    products = [*LENS, "unlensed_alm", "tracer_alm", "lensed_map"]
    one = sky_of(keys, [name for name in products if name != "curl_alm"])
    six = sky_of(keys | {"planes.count": 6}, products)
    for name in ("born_phi_alm", "unlensed_alm", "tracer_alm"):
        assert np.array_equal(one[name], six[name])
    assert np.array_equal(one["phi_alm"], one["born_phi_alm"])
    assert 1e-3 < relative_error(six["phi_alm"], six["born_phi_alm"]) < 0.1
    grid = spinlens.Healpix(16)
    lensed = spinlens.lens(six["unlensed_alm"], six["phi_alm"], grid, curl_alm=six["curl_alm"])
    assert np.array_equal(lensed, six["lensed_map"])
    for name in products:
        assert np.array_equal(sky_of(keys | {"planes.count": 6}, name)[name], six[name])


def test_the_planes_are_drawn_as_the_manual_says():
    manual, names = (Path(__file__).parents[3] / "docs/draws.md").read_text(), {"np": np}
    for function in re.findall(r"^def .*?(?=^\S)", manual, re.MULTILINE | re.DOTALL):
        exec(function, names)
    l, m = hp.Alm.getlm(8)
    cl = 400 * spinlens.read_spectra("planck2018")["PP"][l] * (l > 1)

    def unit_field(seed, stream):
        g = np.array([names["gaussian"](seed, 5, stream, int(p)) for p in (m << 32) + l])
        return np.where(m > 0, g, np.sqrt(2) * g.real)

    rest, left, psis = np.sqrt(cl) * unit_field(4, 0), 1, []
    for k, (x, share) in enumerate(zip(X, rays.slab_shares(np.linspace(0, 1, 4), l))):
        own = np.sqrt(share * (1 - share / left) * cl) if k < 2 else 0
        part = share / left * rest + own * unit_field(names["named"](4, f"plane {k}"), 19)
        rest, left = rest - part, left - share
        psis.append(part / (1 - x))
    keys = {"lmax": 4, "lmax_buffer": 2, "planes.count": 3, "spectra.lensing_amplitude": 400}
    sky = sky_of(keys, index=5)
    assert (
        worst_row_error([sky["phi_alm"], sky["curl_alm"]], spinlens.trace_rays(psis, X, 1, 6))
        < 1e-8
    )


def test_planes_that_end_below_the_band_limit_have_their_born_sum_end_there():
    born = sky_of({"planes": {"count": 3, "lmax": 12}}, "born_phi_alm")["born_phi_alm"]
    assert relative_error(born, sky_of({}, "phi_alm")["phi_alm"] * (degrees(24) <= 12)) < 1e-14


def test_single_precision_traces_the_same_planes():
    keys, products = {"planes.count": 3, "lensing.epsilon": 1e-5}, [*LENS, "lensed_map"]
    double, single = (
        sky_of(keys, products),
        sky_of(keys | {"output.precision": "float32"}, products),
    )
    for name in LENS:
        assert np.array_equal(single[name], double[name].astype(np.complex64))
    assert worst_row_error(single["lensed_map"], double["lensed_map"]) < 2e-5


def shell_maps(count, nside=16):
    rng = np.random.default_rng(2)
    alms = [rays.gaussian_alm(2e-4 * (np.arange(25) > 0), rng) for _ in range(count)]
    return alms, [hp.alm2map(alm, nside) for alm in alms]


LIMITS, REDSHIFTS = [(1000, 1400), (1400, 2000)], [0.45, 0.68]


def cone(maps, **keys):
    rows = [(one, *limits, z) for one, limits, z in zip(maps, LIMITS, REDSHIFTS)]
    return {"planes": {"shells": rows, "omega_m": 0.3, "count": 0} | keys}


def test_shells_are_traced_as_their_potentials_are():
    alms, maps = shell_maps(2)
    psis = [
        2 * spinlens.shell_potential(a, 0.3, *at) for a, at in zip(alms, zip(REDSHIFTS, LIMITS))
    ]
    distances = np.mean(LIMITS, axis=1)
    sky = sky_of(cone(maps) | {"spectra.lensing_amplitude": 4})
    expected = [*spinlens.trace_rays(psis, distances, SOURCE, 24), (1 - distances / SOURCE) @ psis]
    assert worst_row_error([sky[name] for name in LENS], expected) < 1e-5


def test_counts_windows_and_columns_give_the_same_shells():
    alms, maps = shell_maps(2)
    expected = sky_of(cone(maps))["phi_alm"]
    window = np.linspace(1, 0.7, 33)
    smooth = [hp.alm2map(hp.almxfl(alm, window), 16) for alm in alms]
    counts = [70 * (1 + maps[0]), 900 * (1 + maps[1])]
    near, far = np.transpose(LIMITS)[:, ::-1]
    columns = {"file": [70 * (1.1 + maps[1]), counts[0]], "near": near, "far": far}
    columns |= {"redshift": REDSHIFTS[::-1], "mean": [70, 70]}
    for keys in (
        cone(smooth, window=window),
        cone(counts, content="counts"),
        cone(maps, shells=columns, content="counts"),
    ):
        copy = pickle.loads(pickle.dumps(spinlens.Simulator(SMALL | keys)))
        assert relative_error(copy.realization(0, products="phi_alm")["phi_alm"], expected) < 1e-4


def test_drawn_planes_give_the_distance_that_shells_leave_its_share_of_the_power():
    empty = cone([np.zeros(12 * 32**2)] * 2, count=3)
    pp = spinlens.read_spectra("planck2018")["PP"]
    keys = {"lmax": 32, "lmax_buffer": 32, "spectra.tracers": {"gxg": pp, "Pxg": pp}}
    simulator = spinlens.Simulator(empty | keys)
    skies = [simulator.realization(i, products=["born_phi_alm", "tracer_alm"]) for i in range(10)]
    l = np.arange(10, 65)
    power = np.mean([hp.alm2cl(sky["born_phi_alm"]) for sky in skies], 0)[l] / pp[l]
    (covered,) = rays.slab_shares(np.array([1000, 2000]) / SOURCE, l)
    assert np.average(power / (1 - covered), weights=l) == pytest.approx(1, abs=0.025)
    assert relative_error(skies[0]["tracer_alm"][0], skies[0]["born_phi_alm"]) < 1e-6
