"""The iterative estimator and its forecast, on scale models with sixteen times the angles."""

import contextlib

import numpy as np
import pytest
import spinlens
from package_support import degrees, relative_error

ARCMIN = np.pi / 10800
PLANCK = spinlens.read_spectra("planck2018")


class Model:
    """A lensed sky whose lmax stands for 2048, and a survey of it."""

    def __init__(self, lmax=128, noise=1.0, masked=False, seed=0, end=None):
        self.lmax, self.end, self.lmin_b = lmax, end or lmax + lmax // 8, max(lmax // 6, 3)
        scale, self.grid = 2048 // lmax, spinlens.Healpix(lmax // 2)
        l, self.ell = np.arange(self.end + 1), degrees(self.end)
        powers = {"TT": 2, "EE": 2, "TE": 2, "PP": 6}
        self.cl = {k: PLANCK[k][scale * l] * float(scale) ** p * (l > 1) for k, p in powers.items()}
        self.beam = np.exp(-((scale * ARCMIN * l) ** 2) / (16 * np.log(2)))
        self.noise = (noise * scale * ARCMIN) ** 2
        theta, phi = self.grid.angles()
        holes = np.cos(11 * theta) * np.cos(9 * phi) < 0.95
        self.depth = (
            (theta < 1.6) * holes / (1 + (theta / 1.6) ** 4) ** 2 if masked else 1 + 0 * phi
        )
        self.weights = np.outer([2, 1, 1], self.depth * self.grid.weights() / self.noise)

        rng = np.random.default_rng(seed)
        t, e, self.phi = self.units(rng, 3)
        shared = self.cl["TE"] / np.sqrt(self.cl["TT"].clip(1e-300))
        e = shared[self.ell] * t + np.sqrt(self.cl["EE"] - shared**2)[self.ell] * e
        self.phi *= np.sqrt(self.cl["PP"])[self.ell]
        self.lensed = spinlens.lens_alm(
            [np.sqrt(self.cl["TT"])[self.ell] * t, e, None], self.phi, lmax
        )
        self.maps = self.observe(self.lensed)
        self.maps += rng.normal(size=self.maps.shape) / np.sqrt(self.weights.clip(1e-9))
        self.true_b = self.lensed[2, degrees(lmax) < self.lmin_b]

    def units(self, rng, rows):
        units = rng.normal(size=(rows, 2 * self.ell.size)).view(complex) / np.sqrt(2)
        units[:, : self.end + 1] = np.sqrt(2) * units[:, : self.end + 1].real
        return units

    def observe(self, teb):
        return spinlens.alm2map(teb * self.beam[degrees(self.lmax)], self.grid)

    def estimator(self, with_t=False, **options):
        options = {"beam": self.beam, "lmin_b": self.lmin_b, "threads": 1} | options
        cl, weights = options.pop("cl", self.cl), self.weights[1 - with_t :]
        return spinlens.IterativeEstimator(cl, self.grid, self.lmax, weights, **options)

    def estimate(self, with_t=False, **options):
        return self.estimator(with_t, **options)(self.maps[1 - with_t :])

    def power(self, alm):
        return np.sum(spinlens.alm2map(alm, self.grid)[self.depth > 0] ** 2)

    def bb_left(self, result):
        return self.power(self.true_b - result.b_template) / self.power(self.true_b)

    def phi_left(self, result):
        """Weighted as it enters BB. It has far more modes than that, and so less scatter."""
        weight = self.ell**2 * np.sqrt(self.cl["EE"])[self.ell] * (self.ell > self.lmax // 16)
        return self.power(weight * (result.phi - self.phi)) / self.power(weight * self.phi)

    def forecast(self, **options):
        noise = self.noise / self.beam**2
        noise_cl = {"TT": noise / 2, "EE": noise, "BB": noise}
        return spinlens.forecast(self.cl, noise_cl, 2, self.lmax, lmin_b=self.lmin_b, **options)


@pytest.fixture(scope="module")
def full():
    return Model()


@pytest.fixture(scope="module")
def patch():
    return Model(masked=True)


def test_a_full_sky_reaches_the_forecast_in_few_operations(full):
    steps = []
    result = full.estimate(progress=steps.append)
    lensing = spinlens.lensed_spectra(full.cl)["BB"]
    modes = (2 * np.arange(full.lmin_b) + 1.0) * (np.arange(full.lmin_b) > 1)
    quadratic, iterated = (
        full.forecast(iterations=n)["BB"][: full.lmin_b] @ modes / (lensing[: full.lmin_b] @ modes)
        for n in (0, None)
    )
    assert quadratic > 1.7 * iterated
    assert full.bb_left(result) == pytest.approx(iterated, rel=0.2)
    assert result.operations <= 150
    assert [step.number for step in steps] == list(range(1, result.steps + 1))
    assert np.all(np.diff([step.log_posterior for step in steps]) > 0)
    assert steps[-1].change < 1e-2 <= min(step.change for step in steps[:-1])
    assert np.array_equal(steps[-1].phi, result.phi)
    lensed_b = spinlens.lens_alm(result.unlensed, result.phi, full.lmin_b - 1)[2]
    assert relative_error(result.b_template, lensed_b) < 2e-3


# This patch stands for one of 100 square degrees, which is nearly all edge.
@pytest.mark.parametrize(
    ("sky", "tolerance", "most"), [("full", 1e-4, 0.01), ("patch", 1e-3, 0.02)]
)
def test_a_much_tighter_solve_hardly_changes_the_residual(request, sky, tolerance, most):
    model = request.getfixturevalue(sky)
    loose, tight = (model.estimate(tolerance=t, mean_field_draws=2) for t in (1e-2, tolerance))
    assert tight.steps > loose.steps
    # That is the change in the mean. One small sky's own BB moves by more, either way.
    change = model.power(loose.b_template - tight.b_template)
    assert change < most * model.power(model.true_b - tight.b_template)


@pytest.mark.parametrize("noise", [1, 7])
@pytest.mark.parametrize("masked", [False, True])
def test_t_helps_polarization(noise, masked):
    model = Model(64 if masked else 128, noise, masked)
    alone, both = (model.phi_left(model.estimate(t, mean_field_draws=6)) for t in (False, True))
    assert both < (0.98 if noise == 7 else 1) * alone


@pytest.mark.parametrize("sky", ["full", "patch"])
def test_the_template_leaves_the_tensors_and_the_noise_below_lmin_b(request, sky):
    model, ell = request.getfixturevalue(sky), degrees(128)
    extra = np.zeros((3, ell.size), complex)
    units = model.units(np.random.default_rng(5), 1)[0][model.ell <= 128]
    extra[2] = 3 * model.true_b.std() * units * (ell > 1) * (ell < model.lmin_b)
    estimator = model.estimator(mean_field_draws=0)
    plain, more = (estimator(maps[1:]) for maps in (model.maps, model.maps + model.observe(extra)))
    added = extra[2, ell < model.lmin_b]
    assert model.power(more.b_template - plain.b_template) < 1e-3 * model.power(added)
    # Where that B is used, the template takes much of it for lensing.
    estimator = model.estimator(mean_field_draws=0, lmin_b=2)
    results = [estimator(maps[1:]) for maps in (model.maps, model.maps + model.observe(extra / 3))]
    b = [spinlens.lens_alm(r.unlensed, r.phi, model.lmin_b - 1)[2] for r in results]
    assert model.power(b[1] - b[0]) > 0.3 * model.power(added / 3)
    with pytest.raises(ValueError, match="no b_template with lmin_b=2"):
        _ = results[0].b_template


class Dense:
    """The Gaussian likelihood of a tiny survey, from explicit matrices."""

    def __init__(self, model, with_t, noise_cl, cl):
        self.model, self.rows, self.cl = model, slice(1 - with_t, 3), cl
        self.seen = model.weights[self.rows].ravel() > 0
        self.rings = spinlens.GaussLegendre(3 * model.end, 6 * model.end)
        self.synthesis = spinlens.Transform(model.lmax, model.grid, threads=1)
        self.noise = np.diag(1 / model.weights[self.rows].ravel()[self.seen])
        for field, name in enumerate(("TT", "EE", "BB")):
            extra = self.columns(model.lmax, np.eye(3)[field][:, None] * np.sqrt(noise_cl[name]))
            self.noise += extra @ extra.T
        theta, phi = model.grid.angles()
        for mode in (1, np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)):
            column = np.outer([1e4, 0, 0], mode + 0 * theta)[self.rows].ravel()[self.seen]
            self.noise += np.outer(column, column)

    def columns(self, lmax, amplitudes, change=lambda teb: teb):
        """The data of each real mode of unit variance, times amplitudes[field, l]."""
        ell, found = degrees(lmax), []
        for index in np.flatnonzero(ell > 1):
            for value in [1] if index <= lmax else [0.5**0.5, 0.5**0.5 * 1j]:
                teb = np.zeros((3, ell.size), complex)
                teb[:, index] = value * amplitudes[:, ell[index]]
                found.append(self.synthesis.alm2map(change(teb))[self.rows].ravel()[self.seen])
        return np.transpose(found)

    def terms(self, phi):
        """Half of the data's chi square, and of the log of the covariance's determinant."""
        model, cl = self.model, self.cl
        lens = spinlens.Deflection(phi, self.rings, epsilon=1e-10, threads=1)

        def observe(teb):
            return lens.lens_alm(teb, model.lmax) * model.beam[degrees(model.lmax)]

        shared = cl["TE"] / np.sqrt(cl["TT"].clip(1e-300))
        factors = np.zeros((3, 3, model.end + 1))
        factors[0, :2] = np.sqrt(cl["TT"]), shared
        factors[1, 1], factors[2, 2] = np.sqrt(cl["EE"] - shared**2), np.sqrt(cl["BB"])
        signal = np.hstack([self.columns(model.end, factor, observe) for factor in factors])
        covariance, data = signal @ signal.T + self.noise, model.maps[self.rows].ravel()[self.seen]
        return (
            np.array([data @ np.linalg.solve(covariance, data), np.linalg.slogdet(covariance)[1]])
            / 2
        )

    def slopes(self, phi, step):
        """The covariance is nearly singular, so a shorter difference would be all rounding."""
        h = 1e-2 * np.linalg.norm(self.model.phi) / np.linalg.norm(step)
        return (self.terms(phi + h * step) - self.terms(phi - h * step)) / (2 * h)


@pytest.mark.parametrize("with_t", [False, True])
def test_the_result_is_the_maximum_of_a_dense_posterior(with_t):
    model = Model(8, noise=1, masked=True)
    model.maps[0] += 3000
    flat = model.noise * (np.arange(9) > 1)
    noise_cl, cl = {"TT": flat, "EE": flat, "BB": 2 * flat}, model.cl | {"BB": model.cl["EE"] / 1e3}
    options = {"cl": cl, "noise_cl": noise_cl, "lmin_b": 2, "tolerance": 1e-5}
    dense = Dense(model, with_t, noise_cl, cl)
    twice = 2 - (np.arange(model.ell.size) <= model.end)

    def prior_slope(phi, step):
        return np.vdot(twice * phi / cl["PP"].clip(1e-300)[model.ell], step).real

    phi = model.estimate(with_t, mean_field_draws=0, **options).phi
    for step in (phi, model.phi):
        assert dense.slopes(phi, step)[0] == pytest.approx(-prior_slope(phi, step), rel=0.02)

    # The mean field is the slope of the determinant without lensing.
    moved = model.estimate(with_t, mean_field_draws=600, **options).phi
    step = (moved - phi) * (twice == 1)  # The orders m > 0 have little but the draws' error.
    mean_field = dense.slopes(0 * phi, step)[1]
    balance = -dense.slopes(moved, step)[0] - prior_slope(moved, step)
    assert mean_field == pytest.approx(balance, rel=0.2)


def test_multipoles_past_the_model_are_noise_and_no_false_lensing():
    model = Model(64, noise=0.1, end=128)
    cut = {name: cl[:73] for name, cl in model.cl.items()}
    aware = model.estimate()
    assert model.bb_left(aware) < 0.8 * model.bb_left(model.estimate(cl=cut))


def test_the_bits_depend_on_neither_the_threads_nor_the_masked_pixels():
    model = Model(32, masked=True)
    one = model.estimate(True, mean_field_draws=2)
    model.maps[:, model.depth == 0] = np.nan
    assert np.array_equal(model.estimate(True, mean_field_draws=2, threads=3).phi, one.phi)
    assert not np.array_equal(model.estimate(True, mean_field_draws=2, seed=1).phi, one.phi)


def test_data_that_no_lensing_explains_are_an_error():
    model = Model(32)
    model.maps[1:] += np.random.default_rng(1).normal(size=model.maps[1:].shape) * 300
    with pytest.raises(RuntimeError, match="does not converge: .* rays cross"):
        model.estimate()


def test_a_step_that_lowers_the_posterior_is_taken_back():
    """About one in ten of the searches through data with more noise than stated has such a step."""
    model = Model(32, masked=True)
    estimator = model.estimator(mean_field_draws=0)
    for seed in range(100):
        steps, noise = [], np.random.default_rng(seed).normal(size=model.maps.shape)
        with contextlib.suppress(RuntimeError):
            estimator(
                (model.maps + 4 * noise / np.sqrt(model.weights.clip(1e-9)))[1:],
                progress=steps.append,
            )
        if fallen := [i for i, step in enumerate(steps[:-1]) if not step.kept]:
            break
    before, bad, after = steps[fallen[0] - 1 : fallen[0] + 2]
    assert bad.log_posterior < before.log_posterior - 1
    assert after.log_posterior > bad.log_posterior


def test_an_exception_in_progress_ends_the_search(full):
    with pytest.raises(ZeroDivisionError):
        full.estimate(progress=lambda step: 1 / 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda m: {"cl": spinlens.lensed_spectra(m.cl)}, "must hold the unlensed spectra"),
        (lambda m: {"cl": {"EE": m.cl["EE"]}}, "cl has no 'PP'"),
        (lambda m: {"cl": m.cl | {"PP": 0 * m.cl["PP"]}}, "cl has no PP"),
        (lambda m: {"cl": m.cl | {"EE": -m.cl["EE"]}}, "no covariance at l = 2"),
        (lambda m: {"lmax_phi": 200}, "cl ends at l = 144, but .* lmax_phi is 200"),
        (lambda m: {"lmax_unlensed": 100}, "lmax <= lmax_unlensed"),
        (lambda m: {"tolerance": 1e-6}, "tolerance is 1e-06"),
        (lambda m: {"mean_field_draws": -1}, "mean_field_draws is -1"),
        (lambda m: {"beam": 0 * m.beam}, "beam is zero"),
        (lambda m: {"lmin_b": 130}, "lmin_b is 130"),
    ],
)
def test_unusable_arguments_are_refused(full, options, message):
    with pytest.raises(ValueError, match=message):
        full.estimator(**options(full))


def test_t_alone_and_maps_of_another_shape_are_refused(full):
    with pytest.raises(ValueError, match="needs Q and U"):
        spinlens.IterativeEstimator(full.cl, full.grid, 128, full.weights[0])
    with pytest.raises(ValueError, match="there are 3 maps"):
        full.estimator()(full.maps)


def test_without_iterations_the_forecast_is_the_quadratic_estimators(full):
    lensed, l = spinlens.lensed_spectra(full.cl, lmax=128), np.arange(129)
    noise = (full.noise / full.beam**2)[l]
    total = {"EE": lensed["EE"] + noise, "BB": np.where(l < 21, np.inf, lensed["BB"] + noise)}
    n0 = spinlens.QuadraticEstimator(lensed, total, 2, 128, estimator="p").n0[0]
    found, pp = full.forecast(iterations=0), full.cl["PP"][2:129]
    assert found["N0"] == pytest.approx(n0, rel=1e-6, abs=0)
    assert found["PP"][2:] == pytest.approx(1 / (1 / pp + 1 / n0[2:]), rel=1e-6, abs=0)
    assert full.forecast(iterations=30)["BB"] == pytest.approx(full.forecast()["BB"], rel=1e-3)
    with pytest.raises(ValueError, match="noise_cl has no 'TT'"):
        spinlens.forecast(full.cl, {"EE": noise, "BB": noise}, 2, 128, estimator="mv")
    with pytest.raises(ValueError, match="the BB of noise_cl is -.* at l = 2"):
        spinlens.forecast(full.cl, {"EE": noise, "BB": -noise}, 2, 128)
