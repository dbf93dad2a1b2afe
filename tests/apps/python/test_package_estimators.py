"""QuadraticEstimator: its response, its noise, its arguments and its refusals."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, random_teb, relative_error

NAMES = ["tt", "te", "tb", "ee", "eb", "p", "mv", "gmv"]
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


def test_gmv_has_the_least_noise_and_it_equals_its_norm():
    joint, apart = make("gmv"), make("mv")
    np.testing.assert_allclose(joint.n0, joint.norm, rtol=1e-9, equal_nan=False)
    assert np.all(joint.n0[:, 2:] < apart.n0[:, 2:])


@pytest.mark.filterwarnings("ignore:other_teb.* times the power")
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


@pytest.mark.parametrize("filtered", [False, True])
def test_infinite_noise_leaves_out_those_multipoles_of_that_field(filtered):
    teb, cut = random_teb(LMAX), TOTAL | {"TT": np.where(ELL > 30, np.inf, TOTAL["TT"])}
    spoilt = teb.copy()
    spoilt[0, L > 30] = np.nan
    shorter = spinlens.QuadraticEstimator(CL, TOTAL, 4, 30, estimator="tt", lmax_phi=LMAX)
    for ours, same in [
        (make("tt", cut), shorter),
        (make("mv", TOTAL | {"TT": np.full(ELL.size, np.inf)}), make("p")),
    ]:
        np.testing.assert_allclose([ours.norm, ours.n0], [same.norm, same.n0], rtol=1e-9)
        expected = same(teb, filtered=filtered)
        assert relative_error(ours(spoilt, filtered=filtered), expected) < 1e-9


def test_with_infinite_noise_n0_is_still_the_scatter_and_the_norm_is_the_limit():
    def cut(value):
        gaps = {"TT": ELL > 30, "EE": ELL % 5 == 0, "BB": ELL < 20}
        return make("mv", {key: np.where(gap, value, TOTAL[key]) for key, gap in gaps.items()})

    estimator = cut(np.inf)
    np.testing.assert_allclose(estimator.norm, cut(1e30).norm, rtol=1e-9)
    estimates = np.array([estimator(gaussian_sky(TOTAL | {"TE": CL["TE"]}, i)) for i in range(40)])
    power = products(estimates, estimates)[..., L >= 2] / estimator.n0[:, L[L >= 2]]
    assert power.sum(axis=2).mean(axis=0) / ((LMAX + 1) ** 2 - 4) == pytest.approx(1, abs=0.04)


@pytest.mark.filterwarnings("ignore:total_cl is .* times cl")
@pytest.mark.parametrize("name", NAMES)
def test_a_few_scattered_multipoles_respond_as_in_the_limit_of_large_noise(name):
    rng = np.random.default_rng(0)
    for count in 10 * [1, 2, 3]:
        kept = {key: np.isin(ELL, rng.integers(4, 12, count)) for key in TOTAL}
        ours, limit = (
            make(name, {key: np.where(kept[key], TOTAL[key], value) for key in TOTAL}, threads=1)
            for value in (np.inf, 1e30)
        )
        responds = (limit.norm > 0) & (limit.norm < 1e8)
        np.testing.assert_allclose(ours.norm, np.where(responds, limit.norm, 0), rtol=1e-6)


@pytest.mark.parametrize("value", [np.inf, np.nan, -1])
def test_the_spectra_do_not_matter_outside_the_range(value):
    def spoil(cl):
        return {key: np.where((ELL < 4) | (ELL > 40), value, row) for key, row in cl.items()}

    ours = spinlens.QuadraticEstimator(spoil(CL), spoil(TOTAL), 4, 40)
    same, teb = spinlens.QuadraticEstimator(CL, TOTAL, 4, 40), random_teb(LMAX)
    for a, b in [(ours.norm, same.norm), (ours.n0, same.n0), (ours(teb), same(teb))]:
        assert a.tobytes() == b.tobytes()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make("bb"), "estimator is 'bb', but must be one of"),
        (lambda: make(lmax_phi=0), "lmax_phi is 0"),
        (lambda: make(epsilon=1), "epsilon is 1"),
        (lambda: make(total=TOTAL | {"EE": ELL * np.nan}), "the EE of total_cl is -?nan at l = 4"),
        (lambda: make("eb", TOTAL | {"BB": ELL + np.inf}), "BB of total_cl is infinite from l = 4"),
        (
            lambda: spinlens.QuadraticEstimator(CL | {"TT": ELL + np.inf}, TOTAL, 4, 20),
            "the TT of cl is inf at l = 4",
        ),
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
