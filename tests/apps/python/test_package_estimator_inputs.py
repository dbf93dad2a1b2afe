"""QuadraticEstimator warns of inputs that do not fit each other, and of no others."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, random_teb

pytestmark = pytest.mark.filterwarnings("error")

LMAX = 200
ELL, L = np.arange(LMAX + 1.0), degrees(LMAX)
FIELDS = ("TT", "EE", "BB")
UNLENSED = {key: row[:5001] for key, row in spinlens.read_spectra("planck2018").items()}
LENSED = spinlens.lensed_spectra(UNLENSED)
CL = {key: LENSED[key][: LMAX + 1] for key in (*FIELDS, "TE")}
NOISE = dict.fromkeys(FIELDS, np.full(LMAX + 1, 1e-6))
TOTAL = {key: CL[key] + NOISE[key] for key in FIELDS}
SCALING = ELL * (ELL + 1) / (2 * np.pi)


def times(factor, cl):
    return {key: factor * row for key, row in cl.items()}


def sky(cl):
    return random_teb(LMAX) * np.sqrt([cl[key][L] / 2 for key in FIELDS])


def make(cl=CL, total=TOTAL, lmin=2, name="mv"):
    return spinlens.QuadraticEstimator(cl, total, lmin, LMAX, estimator=name, lmax_phi=8)


def masked(keeps):
    grid = spinlens.GaussLegendre(LMAX + 1, 2 * LMAX + 2)
    maps = spinlens.alm2map(sky(TOTAL), grid) * keeps(*grid.angles())
    return spinlens.map2alm(maps, LMAX, grid=grid)


@pytest.mark.parametrize("name", ["tt", "eb", "mv"])
@pytest.mark.parametrize("lmin", [2, 100])
@pytest.mark.parametrize(
    ("cl", "total", "message"),
    [
        (CL, NOISE, "of total_cl falls to .* the noise alone"),
        (CL, times(np.exp(-((ELL / 100) ** 2)), TOTAL), "still had the beam"),
        (CL, times(1e-12, TOTAL), "falls to 1e-12 times that of cl"),
        (times(1e-12, CL), TOTAL, r"total_cl is 1e\+12 times cl"),
        (CL, times(SCALING, TOTAL), r"of total_cl looks like l\(l\+1\)C_l/2pi"),
        (CL, {key: 1 / row for key, row in TOTAL.items()}, "looks like an inverse filter"),
    ],
)
def test_a_total_that_is_another_quantity(name, lmin, cl, total, message):
    with pytest.warns(UserWarning, match=message) as caught:
        make(cl, total, lmin, name)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("total", [TOTAL, times(SCALING, TOTAL)], ids=["raw", "scaled too"])
def test_weights_that_are_scaled(total):
    with pytest.warns(UserWarning, match=r"cl: TT looks like l\(l\+1\)C_l/2pi"):
        make(times(SCALING, CL), total)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda teb: make()(1e-6 * teb), "teb: T has about 1e-12 times the power of total_cl"),
        (lambda teb: make()(1e-3 * teb), "T has about 1e-06 times"),
        (lambda teb: make()(teb * [[1], [1e-6], [1e-6]]), "E has about 1e-12 times"),
        (lambda teb: make()(teb, 1e-6 * teb), "other_teb: T has"),
        (lambda teb: make(times(1e-12, CL), times(1e-12, TOTAL))(teb), r"about \de\+1[12] times"),
        (lambda _: make()(1e-6 * masked(lambda theta, _: theta < 0.5)), "T has about"),
        (lambda teb: make()(teb / [row[L] for row in TOTAL.values()]), "filtered=False is right"),
        (
            lambda teb: make()(1e-6 * teb / [row[L] for row in TOTAL.values()], filtered=True),
            "1e-12 times the power of 1 / total_cl",
        ),
    ],
)
def test_data_in_another_unit(call, message):
    with pytest.warns(UserWarning, match=message) as caught:
        call(sky(TOTAL))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6, 1 / 2.7255e6])
def test_any_unit_passes_if_it_is_used_throughout(unit):
    total, teb = times(unit**2, TOTAL), unit * sky(TOTAL)
    estimator, expected = make(times(unit**2, CL), total), make()(sky(TOTAL))
    filtered = teb / [row[L] for row in total.values()]
    for estimate in (estimator(teb), estimator(filtered, filtered=True)):
        np.testing.assert_allclose(estimate, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "data",
    [
        lambda: masked(lambda theta, _: theta < 0.1),
        lambda: masked(lambda theta, _: abs(np.cos(theta)) > 0.4),
        lambda: masked(lambda theta, phi: (abs(theta - 1.5) < 0.1) & (phi < 0.2)),
        lambda: sky(NOISE),
        lambda: sky(TOTAL) * [[1], [1], [1e-15]],
        lambda: sky(TOTAL) * (L > 150),
        lambda: [None, sky(TOTAL)[1], 0 * L],
    ],
    ids=["cap", "galactic cut", "patch", "noise alone", "no B", "high pass", "E alone"],
)
def test_data_with_less_power_pass(data):
    assert np.isfinite(make()(data())).all()


@pytest.mark.parametrize(
    ("cl", "total"),
    [
        (CL, CL),
        (CL, times(0.8, TOTAL)),
        (CL, TOTAL | {"BB": NOISE["BB"] / 100}),
        (CL, {key: row + 0.1 + (30 / (1 + ELL)) ** 3.5 for key, row in TOTAL.items()}),
        (CL, TOTAL | {"TT": np.full(LMAX + 1, 1e30)}),
        (CL, TOTAL | {"TT": np.where(ELL > 50, np.inf, TOTAL["TT"])}),
        (
            {"TT": 1 / (1 + ELL) ** 2, "EE": 1 / (1 + ELL) ** 2},
            dict.fromkeys(FIELDS, 1 / (1 + ELL) ** 2 + 0.2),
        ),
    ],
    ids=["noiseless", "lower", "delensed", "noisy", "T drowned", "T ends early", "toy"],
)
def test_unusual_spectra_pass(cl, total):
    data = sky(
        {key: np.where(row < 1e20, row, TOTAL[key]) for key, row in total.items() if key in FIELDS}
    )
    assert np.isfinite(make(cl, total)(data)).all()


def test_a_delensed_damping_tail_passes():
    assert UNLENSED["TT"][4500] < LENSED["TT"][4500] / 2
    estimator = spinlens.QuadraticEstimator(LENSED, UNLENSED, 2, 5000, estimator="tt", lmax_phi=8)
    assert np.all(estimator.n0[0, 2:] > 0)
