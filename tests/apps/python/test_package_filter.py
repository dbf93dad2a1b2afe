"""The optimal filter, against dense solves on small skies."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, relative_error

LMAX = 20
L = np.arange(LMAX + 1.0)
ELL = degrees(LMAX)
SHAPE = (L >= 2) / (1 + L) ** 2
CL = {"TT": 3000 * SHAPE, "EE": 40 * SHAPE, "BB": 0.5 * SHAPE, "TE": 200 * np.cos(L / 3) * SHAPE}
BEAM = np.exp(-((L / 25) ** 2))
ROWS = {"T": [0], "P": [1, 2], "TP": [0, 1, 2]}


def synthesis_matrix(grid):
    """(T, Q and U at each pixel; real modes), with each mode's field, coefficient and value.

    The modes have unit variance in a sky of C_l = 1.
    """
    transform, columns, modes = spinlens.Transform(LMAX, grid), [], []
    for field in range(3):
        for index in np.flatnonzero(ELL >= (2 if field else 0)):
            for value in [1] if index <= LMAX else [0.5**0.5, 0.5**0.5 * 1j]:
                teb = np.zeros((3, ELL.size), complex)
                teb[field, index] = value
                columns.append(transform.alm2map(teb).ravel())
                modes.append((field, index, value))
    return np.transpose(columns), *map(np.array, zip(*modes))


def dense_filter(cl, grid, weights, maps, beam=BEAM, noise_cl=None, lmin_b=2):
    """Bᵀ Cov⁻¹ d. What is marginalized is projected out of the pixels."""
    y, field, index, value = synthesis_matrix(grid)
    l, seen = ELL[index], weights.ravel() > 0
    y, b = y[seen], np.broadcast_to(beam, (2, LMAX + 1))[np.minimum(field, 1), l]
    own = np.array([cl[name] for name in ("TT", "EE", "BB")])[field, l] * b**2
    if noise_cl:
        own += np.array([noise_cl[name] for name in ("TT", "EE", "BB")])[field, l]
    pairs = (field + field[:, None] == 1) & (index == index[:, None]) & (value == value[:, None])
    signal = np.diag(own) + pairs * cl.get("TE", 0 * L)[l] * b * b[:, None]
    covariance = y @ signal @ y.T + np.diag(1 / weights.ravel()[seen])
    free = ((field == 0) & (l < 2)) | ((field == 2) & (l < lmin_b))
    left, sizes, _ = np.linalg.svd(y[:, free])
    rest = left[:, np.sum(sizes > 1e-9) :]
    amplitudes = (
        y.T @ rest @ np.linalg.solve(rest.T @ covariance @ rest, rest.T @ maps.ravel()[seen])
    )
    teb = np.zeros((3, ELL.size), complex)
    np.add.at(teb, (field, index), b * amplitudes * value * ~free)
    return teb


def survey(grid, footprint, fields="TP", seed=0):
    """Uneven weights and data of three maps, where the fields that are not used have no weight."""
    theta, phi = (angle.ravel() for angle in grid.angles())
    depth = grid.weights().ravel() * footprint(theta, phi) * (1.5 + np.sin(3 * theta + phi)) ** 2
    weights = np.outer([5, 10, 10], depth) * np.isin([0, 1, 2], ROWS[fields])[:, None]
    rng = np.random.default_rng(seed)
    teb = [
        np.sqrt(CL[name][ELL]) * rng.normal(size=(ELL.size, 2)).view(complex)[:, 0]
        for name in ("TT", "EE", "BB")
    ]
    maps = spinlens.alm2map(np.array(teb) * BEAM[ELL], grid).reshape(3, -1)
    return weights, maps + rng.normal(size=maps.shape) / np.sqrt(np.where(weights > 0, weights, 1))


def filtered(grid, weights, maps, fields="TP", cl=CL, **options):
    weights, maps = (np.squeeze(x[ROWS[fields]].reshape(-1, *grid.shape)) for x in (weights, maps))
    return spinlens.Filter(cl, grid, LMAX, weights, **{"beam": BEAM} | options)(maps)


def worst_band_error(found, expected):
    bands = (2 * np.log2(ELL.clip(4))).astype(int)
    errors = [
        relative_error(row[bands == band], right[bands == band])
        for row, right in zip(np.atleast_2d(found), expected)
        for band in np.unique(bands)
        if right[bands == band].any()
    ]
    return np.max(errors)


def with_holes(theta, phi):
    return (abs(np.cos(theta)) > 0.25) & (np.cos(7 * theta) * np.cos(5 * phi) < 0.8)


def everywhere(theta, phi):
    return 1 + 0 * theta


def about(theta0, phi0, radius):
    def inside(theta, phi):
        across = np.sin(theta) * np.sin(theta0) * np.cos(phi - phi0)
        return across + np.cos(theta) * np.cos(theta0) > np.cos(radius)

    return inside


SKIES = {
    "holes": (spinlens.Healpix(8), with_holes),
    "an uneven full sky": (spinlens.GaussLegendre(21, 42), everywhere),
    "a cap at the north pole": (spinlens.Car(360, variant="cc"), about(0, 0, 0.6)),
    "a cap at the south pole": (spinlens.Healpix(16, ordering="nested"), about(np.pi, 0, 0.7)),
    "a patch that is turned to the pole": (spinlens.Healpix(16), about(1.4, 6.1, 0.6)),
    "a CAR patch": (
        spinlens.Car(240, declination=(-60, -20), right_ascension=(-40, 40)),
        everywhere,
    ),
}


@pytest.mark.parametrize("fields", ROWS)
@pytest.mark.parametrize("sky", SKIES)
def test_the_filter_equals_a_dense_solve_in_every_band(sky, fields):
    grid, footprint = SKIES[sky]
    weights, maps = survey(grid, footprint, fields)
    expected = dense_filter(CL, grid, weights, maps)
    maps[0] += 2.7e6 + 3000 * np.cos(grid.angles()[0].ravel())
    maps[weights == 0] = np.nan
    for tolerance in (3e-2, 1e-3):
        result = filtered(grid, weights, maps, fields, tolerance=tolerance)
        assert worst_band_error(result.filtered, expected) < tolerance
    assert result.filtered.shape == ((ELL.size,) if fields == "T" else (3, ELL.size))


CASES = {
    "1/f noise": {
        "noise_cl": {"TT": 9000 / (1 + L) ** 3, "EE": 30 / (1 + L) ** 2, "BB": 30 / (1 + L) ** 2}
    },
    "wide beams": {"beam": np.exp(-np.outer([1 / 40, 1 / 60], L**2))},
    "no BB": {"cl": CL | {"BB": 0 * L}},
    "no TE": {"cl": {name: CL[name] for name in ("TT", "EE", "BB")}},
    "lmin_b": {"lmin_b": 5},
}


@pytest.mark.parametrize("footprint", [with_holes, everywhere])
@pytest.mark.parametrize("case", CASES)
def test_other_models_equal_a_dense_solve(case, footprint):
    grid, options = spinlens.Healpix(8), {"cl": CL} | CASES[case]
    weights, maps = survey(grid, footprint)
    expected = dense_filter(grid=grid, weights=weights, maps=maps, **options)
    assert worst_band_error(filtered(grid, weights, maps, **options).filtered, expected) < 1e-3


def test_a_tight_tolerance_holds_for_maps_with_masks_of_their_own():
    grid = spinlens.Healpix(8)
    weights, maps = survey(grid, with_holes)
    weights[0, ::3] = weights[2, 100:200] = 0
    weights[1] *= 3
    result = filtered(grid, weights, maps, tolerance=1e-7)
    expected = dense_filter(CL, grid, weights, maps)
    assert worst_band_error(result.filtered, expected) < 1e-7
    t, e, b = expected
    tt, ee, bb, te = (CL[name][ELL] for name in ("TT", "EE", "BB", "TE"))
    assert worst_band_error(result.wiener, [tt * t + te * e, te * t + ee * e, bb * b]) < 1e-6


def test_bits_do_not_depend_on_the_threads_and_progress_rises():
    grid = spinlens.Healpix(64)
    weights, maps = survey(grid, with_holes)
    shares = []
    optimal = spinlens.Filter(CL, grid, LMAX, weights / 100, threads=1)
    one = optimal(maps, progress=shares.append)
    three = spinlens.Filter(CL, grid, LMAX, weights / 100, threads=3)(maps)
    assert np.array_equal(one.filtered, three.filtered)
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (one.iterations + 1, 1)
    assert not optimal(0 * maps).filtered.any()


def test_bad_input_is_refused():
    grid = spinlens.Healpix(8)
    weights, maps = survey(grid, with_holes)

    def changed(array, value):
        copy = array.copy()
        copy[1, 7] = value
        return copy

    for message, arguments, options in [
        ("inverse variance of Q is -1 at pixel 7", (changed(weights, -1), maps), {}),
        ("inverse variance of Q is nan at pixel 7", (changed(weights, np.nan), maps), {}),
        ("inverse variance of Q is inf at pixel 7", (changed(weights, np.inf), maps), {}),
        ("inverse variance of T is zero everywhere", (weights * [[0], [1], [1]], maps), {}),
        ("map of Q is nan at pixel 7", (weights, changed(maps, np.nan)), {}),
        ("map of Q is healpy's UNSEEN", (weights, changed(maps, -1.6375e30)), {}),
        ("cannot be in the unit", (weights, maps * 1e-6), {}),
        ("the beam ends at l = 9", (weights, maps), {"beam": BEAM[:10]}),
        ("TE of cl exceeds", (weights, maps), {"cl": CL | {"TE": CL["TT"]}}),
        ("cl has no EE", (weights, maps), {"cl": {"TT": CL["TT"]}}),
        ("tolerance is 0", (weights, maps), {"tolerance": 0}),
    ]:
        with pytest.raises(ValueError, match=message):
            filtered(grid, *arguments, **options)
    optimal = spinlens.Filter(CL, grid, LMAX, weights)
    with pytest.raises(ValueError, match=r"maps has the shape \(3, 192\)"):
        optimal(np.ones((3, 192)))
    with pytest.raises(ValueError, match="there are 2 maps of 768 pixels"):
        optimal(maps[1:])
    with pytest.raises(ValueError, match="quadrature weights"):
        spinlens.Filter(CL, spinlens.Points([1.0, 2.0], [0.0, 0.0]), LMAX, np.ones(2))
