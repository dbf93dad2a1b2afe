"""QuadraticEstimator: its response, its noise, its arguments and its refusals."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, random_teb, relative_error

NAMES = ["tt", "te", "tb", "ee", "eb", "p", "mv"]
LMAX = 48
ELL = np.arange(LMAX + 1.0)
CL = {"TT": 3 / (4 + ELL), "EE": 0.5 / (1 + ELL / 9), "TE": np.cos(ELL / 6) / (4 + ELL)}
TOTAL = {"TT": CL["TT"] + 0.01, "EE": CL["EE"] + 0.02, "BB": 0.02 + 0 * ELL}
L = degrees(LMAX)


def make(name="mv", total=TOTAL, **options):
    return spinlens.QuadraticEstimator(CL, total, 4, LMAX, estimator=name, **options)


def gaussian_sky(cl, seed):
    t, e, b = random_teb(LMAX, seed) * np.where(np.arange(L.size) > LMAX, np.sqrt(0.5), 1)
    tt, ee, te, bb = (cl.get(key, 0 * ELL)[L] for key in ("TT", "EE", "TE", "BB"))
    e = te / np.sqrt(tt) * t + np.sqrt(ee - te**2 / tt) * e
    return np.array([np.sqrt(tt) * t, e, np.sqrt(bb) * b])


def products(a, b):
    """Re(a conj(b)) of each coefficient, with m > 0 counted twice."""
    return (a * b.conj()).real * np.where(np.arange(L.size) > LMAX, 2, 1)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("te", [CL["TE"], -CL["TE"]], ids=["cl's TE", "its own TE"])
def test_n0_is_the_scatter_of_gaussian_skies(name, te):
    estimator = make(name, TOTAL if te is CL["TE"] else TOTAL | {"TE": te}, threads=1)
    ratios = []
    for seed in range(100):
        estimate = estimator(gaussian_sky(TOTAL | {"TE": te}, seed))
        power = products(estimate, estimate)[:, L >= 2] / estimator.n0[:, L[L >= 2]]
        ratios.append(power.sum(axis=1) / ((LMAX + 1) ** 2 - 4))
    errors = np.std(ratios, axis=0) / np.sqrt(len(ratios))
    assert np.all(errors < 0.01) and np.all(abs(np.mean(ratios, axis=0) - 1) < 3.5 * errors)


def test_n0_is_the_norm_only_without_te():
    plain, correlated = make(total=TOTAL | {"TE": 0 * ELL}), make()
    np.testing.assert_allclose(plain.n0, plain.norm, rtol=1e-9, equal_nan=False)
    assert np.max(abs(correlated.n0[:, 2:] / correlated.norm[:, 2:] - 1)) > 0.05


@pytest.mark.parametrize("row", [0, 1], ids=["phi", "curl"])
def test_the_response_to_a_weak_lens_is_one(row):
    """The pair of a sky and of what lensing adds to it has no noise from the unlensed sky."""
    estimators, amplitudes = [make(name, threads=1) for name in NAMES], []
    for seed in range(120):
        sky = gaussian_sky(CL, seed)
        lens = 1e-8 * random_teb(LMAX, 100 + seed)[0] / (1 + L) ** 2
        phi, curl = (0 * lens, lens) if row else (lens, None)
        deflection = spinlens.Deflection(
            phi, spinlens.GaussLegendre(80, 160), curl_alm=curl, epsilon=1e-12, threads=1
        )
        change = deflection.lens_alm(sky, LMAX) - sky
        dual = lens * (1 + L) ** 4
        amplitudes.append(
            [
                products(2 * estimator(sky, change)[row], dual).sum() / products(lens, dual).sum()
                for estimator in estimators
            ]
        )
    errors = np.std(amplitudes, axis=0) / np.sqrt(len(amplitudes))
    assert np.all(errors < 0.035) and np.all(abs(np.mean(amplitudes, axis=0) - 1) < 3.5 * errors)


def test_a_pair_is_symmetric_and_bilinear():
    estimator, a, b = make(), random_teb(LMAX, 1), random_teb(LMAX, 2)
    np.testing.assert_array_equal(estimator(a, b), estimator(b, a))
    assert relative_error(4 * estimator(a, b), estimator(a + b) - estimator(a - b)) < 1e-12


def test_filtered_fields_are_not_divided_again_and_only_the_range_is_read():
    estimator, teb = make(), random_teb(LMAX + 7)
    inside = teb[:, degrees(LMAX + 7) <= LMAX]
    filtered = inside / np.array([TOTAL[key][L] for key in ("TT", "EE", "BB")])
    teb[:, (degrees(LMAX + 7) < 4) | (degrees(LMAX + 7) > LMAX)] = np.nan
    assert relative_error(estimator(filtered, filtered=True), estimator(teb)) < 1e-12


def test_threads_change_no_bit():
    one, three, teb = make(threads=1), make(threads=3), random_teb(LMAX)
    for a, b in [(one.norm, three.norm), (one.n0, three.n0), (one(teb), three(teb))]:
        assert a.tobytes() == b.tobytes()


@pytest.mark.parametrize(
    ("name", "reach"), [("tt", (0, 2)), ("te", (0, 1)), ("eb", (1, 0)), ("mv", (0, 0))]
)
def test_all_is_zero_where_there_is_no_response(name, reach):
    estimator = make(name, lmax_phi=2 * LMAX + 5)
    estimate, ell = estimator(random_teb(LMAX)), np.arange(2 * LMAX + 6)
    for row in (0, 1):
        responds = (ell > row) & (ell <= 2 * LMAX - reach[row])
        for spectrum in (estimator.norm[row], estimator.n0[row]):
            assert np.all(spectrum[responds] > 0) and not spectrum[~responds].any()
        np.testing.assert_array_equal(estimate[row] != 0, responds[degrees(2 * LMAX + 5)])


def test_tt_needs_only_temperature():
    teb = random_teb(LMAX)
    alone = spinlens.QuadraticEstimator(
        {"tt": CL["TT"]}, {"tt": TOTAL["TT"]}, 4, LMAX, estimator="tt"
    )
    np.testing.assert_array_equal(alone(teb[0]), make("tt")(teb))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make("bb"), "estimator is 'bb', but must be one of"),
        (lambda: make(lmax_phi=0), "lmax_phi is 0"),
        (lambda: make(epsilon=1), "epsilon is 1"),
        (lambda: make(total=CL), "the BB of total_cl is 0 at l = 4"),
        (lambda: make(total={key: row[:40] for key, row in TOTAL.items()}), "ends at l = 39"),
        (lambda: spinlens.QuadraticEstimator(CL, TOTAL, 30, 20), "lmin is 30 and its lmax is 20"),
        (lambda: spinlens.QuadraticEstimator(TOTAL, TOTAL, 2, 20, estimator="te"), "cl has no TE"),
        (lambda: make()(random_teb(LMAX - 1)), "T ends at l = 47, but the estimator's lmax is 48"),
        (lambda: make()(random_teb(LMAX)[0]), "teb is T alone"),
        (lambda: make()(np.where(L == 9, np.nan, random_teb(LMAX))), "coefficient at l = 9"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
