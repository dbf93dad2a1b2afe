"""Reconstruction and delensing in a Simulator, on a scale model with ten times the angles."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, relative_error

SCALE, LMAX, BUFFER, LMIN_B = 10, 128, 64, 20
GRID = spinlens.Healpix(64)
THETA, PHI = GRID.angles()
L, ELL = np.arange(LMAX + 1), degrees(LMAX)
ARCMIN = np.pi / 10800
PLANCK = spinlens.read_spectra("planck2018")
CL = {
    name: PLANCK[name][: SCALE * (LMAX + BUFFER) + 1 : SCALE] * SCALE**power
    for name, power in {"TT": 2, "EE": 2, "BB": 2, "TE": 2, "PP": 6}.items()
}
for spectrum in CL.values():
    spectrum[:2] = 0
LENSED = spinlens.lensed_spectra(CL, lmax=LMAX)
BAND = abs(np.cos(THETA)) > 0.3
HOLES = np.cos(9 * THETA) * np.cos(7 * PHI) < 0.97

pytestmark = pytest.mark.filterwarnings("ignore:the grid's nside 64 is coarser")


def simulator(instrument=None, grid=None, extra=None, **reconstruction):
    return spinlens.Simulator(
        {
            "lmax": LMAX,
            "lmax_buffer": BUFFER,
            "spectra": {"unlensed": CL},
            "lensing": {"epsilon": 1e-5},
            "grid": {"nside": GRID.nside} | (grid or {}),
            "instrument": {"noise_uk_arcmin": 10, "beam_fwhm_arcmin": 60}
            if instrument is None
            else instrument,
            "reconstruction": {"data": "observed_map"} | reconstruction,
        }
        | (extra or {})
    )


@pytest.mark.parametrize("estimator", ["mv", "gmv"])
def test_filtered_alm_is_the_filter_of_the_mean_of_the_splits(estimator):
    depth = 1 + np.sin(THETA) * np.cos(PHI) / 2
    dust = 1e3 * (L > 1) / (1.0 + L) ** 3
    own = {"noise_uk_arcmin": 200, "knee": [30, -2], "beam_fwhm_arcmin": 90, "depth_map": depth}
    sky = simulator(
        {"splits": 3, "channels": {"a": {"noise_uk_arcmin": 1}, "b": own}},
        {"mask": BAND},
        {"foregrounds": {"dust": {"spectra": {"TT": dust, "EE": dust / 9, "BB": dust / 20}}}},
        estimator=estimator,
        channel="b",
        mask=HOLES,
        lmin_b=5,
        lmax=100,
        tolerance=1e-4,
    ).realization(3, products=["observed_map", "filtered_alm"])

    maps = np.zeros((3, THETA.size))
    maps[:, BAND] = np.mean([sky[f"observed_map_b_split{i}"] for i in range(3)], axis=0)
    white = (200 * ARCMIN) ** 2
    weight = BAND * HOLES * 4 * np.pi / THETA.size / white / depth**2
    knee = white * (L.clip(2) / 30) ** -2.0 / np.mean(depth[BAND & HOLES] ** -2)
    cl = {name: LENSED[name] + dust / x for name, x in {"TT": 1, "EE": 9, "BB": 20}.items()}
    sigma = 90 * ARCMIN / np.sqrt(8 * np.log(2))
    expected = spinlens.Filter(
        cl | ({"TE": LENSED["TE"]} if estimator == "gmv" else {}),
        GRID,
        LMAX,
        np.outer([1, 0.5, 0.5], weight),
        beam=np.exp(-(L * (L + 1) - [[0], [4]] * np.ones(1)) * sigma**2 / 2),
        noise_cl={"TT": knee},
        lmin_b=5,
        tolerance=1e-4,
    )(maps).filtered
    for found, right in zip(sky["filtered_alm"], expected[:, ELL <= 100]):
        assert relative_error(found, right) < 3e-4


def test_filtered_alm_of_the_full_sky_is_divided_by_its_covariance():
    sky = simulator({}, data="lensed_alm", estimator="gmv", lmin_b=5).realization(
        0, products=["lensed_alm", "filtered_alm"]
    )
    tt, ee, bb, te = (LENSED[name][ELL] for name in ("TT", "EE", "BB", "TE"))
    t, e, b = sky["filtered_alm"]
    kept = sky["lensed_alm"] * (ELL >= [[2], [2], [5]])
    for found, right in zip([tt * t + te * e, te * t + ee * e, bb * b], kept):
        assert relative_error(found, right) < 1e-6


def test_a_masked_estimate_follows_phi_and_a_template_leaves_what_theory_predicts():
    depth = 1 + abs(np.cos(THETA))
    instrument = {"noise_uk_arcmin": 10, "beam_fwhm_arcmin": 60, "depth_map": depth / 1.6}
    source = simulator(
        instrument, mask=BAND, estimator="p", lmin_b=LMIN_B, mean_field_draws=4, tolerance=3e-2
    )
    products = ["phi_estimate_alm", "phi_alm", "delensed_cl", "b_template_alm", "lensed_alm"]
    skies = [source.realization(i, products=products) for i in range(8)]

    # The inner part is a few per cent shallower than the footprint.
    inner = abs(np.cos(THETA)) > 0.45
    band = ((ELL >= 8) & (ELL <= 50)) * ELL * (ELL + 1.0)
    amplitudes = []
    for sky in skies:
        true = sky["phi_alm"][degrees(LMAX + BUFFER) <= LMAX]
        true, found = (
            spinlens.alm2map(band * alm, GRID)[inner] for alm in (true, sky["phi_estimate_alm"][0])
        )
        amplitudes.append(found @ true / (true @ true))
    assert np.mean(amplitudes) == pytest.approx(1, abs=0.07)

    noise = 2 * (10 * ARCMIN) ** 2 * np.exp(L * (L + 1) * (60 * ARCMIN) ** 2 / (8 * np.log(2)))
    total = {"EE": LENSED["EE"] + noise, "BB": np.where(L < LMIN_B, np.inf, LENSED["BB"] + noise)}
    n0 = spinlens.QuadraticEstimator(LENSED, total, 2, LMAX, estimator="p").n0[0] * (1 + 1 / 4)
    known = {name: values[: LMAX + 1] for name, values in CL.items()}
    known["EE"] = known["EE"] * LENSED["EE"] / total["EE"]
    known["PP"] = known["PP"] ** 2 / (known["PP"] + n0).clip(1e-300)
    left = 1 - (spinlens.lensed_spectra(known)["BB"] / LENSED["BB"].clip(1e-300))[5:16].mean()
    before, after = np.sum([sky["delensed_cl"] for sky in skies], axis=0)[:, 5:16].mean(axis=1)
    assert after / before == pytest.approx(left, abs=0.06)
    assert before / len(skies) == pytest.approx(LENSED["BB"][5:16].mean(), rel=0.15)
    assert skies[0]["b_template_alm"].shape == (LMIN_B * (LMIN_B + 1) // 2,)


def test_the_mean_field_is_subtracted_and_is_the_same_for_every_realization():
    def estimates(draws, indices):
        source = simulator(
            {"noise_uk_arcmin": 300, "beam_fwhm_arcmin": 60, "depth_map": 1.2 + np.cos(2 * THETA)},
            estimator="tt",
            mask=BAND,
            lmax_phi=8,
            mean_field_draws=draws,
            tolerance=3e-2,
        )
        return np.array(
            [
                source.realization(i, products=["phi_estimate_alm"])["phi_estimate_alm"][0]
                for i in indices
            ]
        )

    raw, clean = estimates(0, [0, 1]), estimates(4, [1, 0])[::-1]
    assert relative_error(raw[0] - clean[0], raw[1] - clean[1]) < 1e-10
    zonal = [2, 4, 6]
    assert np.linalg.norm(clean[:, zonal]) < 0.25 * np.linalg.norm(raw[:, zonal])


def test_what_cannot_be_reconstructed_is_refused():
    channels = {"noise_uk_arcmin": 1, "channels": {"a": {}, "b": {}}}
    unpolarized = {"noise_uk_arcmin": 1, "polarization_noise_uk_arcmin": 0}
    for message, instrument, keys in [
        ("has none in temperature", {}, {}),
        ("has none in polarization", unpolarized, {}),
        ("reconstruction.channel must name one", channels, {}),
        ("there is no such channel", channels, {"channel": "c"}),
        ("needs reconstruction.data: observed_map", None, {"data": "lensed_alm", "mask": BAND}),
        ("below reconstruction.lmin_b, which is 2", None, {}),
        ("reconstruction.lmin_b: 130 is above 129", None, {"lmin_b": 130}),
    ]:
        with pytest.raises(ValueError, match=message):
            simulator(instrument, **keys).realization(0, products=["b_template_alm"])


@pytest.mark.parametrize("estimator", ["p", "gmv"])
def test_an_iterative_campaign_gives_the_estimator_its_channel(estimator):
    dust = 1e2 * (L > 1) / (1.0 + L) ** 3
    sky = simulator(
        {"noise_uk_arcmin": 20, "beam_fwhm_arcmin": 30, "splits": 2},
        extra={"foregrounds": {"dust": {"spectra": {"TT": dust, "EE": dust / 9, "BB": dust / 20}}}},
        method="iterative",
        estimator=estimator,
        lmin_b=LMIN_B,
        lmin=4,
        lmax=120,
    ).realization(1, products=["observed_map", "phi_estimate_alm", "b_template_alm"], threads=1)

    beam = np.exp(-((30 * ARCMIN * L) ** 2) / (16 * np.log(2)))
    used, rows = (L >= 4) & (L <= 120), slice(estimator == "p", 3)
    shares = {"TT": 1, "EE": 1 / 9, "BB": 1 / 20}
    expected = spinlens.IterativeEstimator(
        CL,
        GRID,
        LMAX,
        np.outer([1, 0.5, 0.5], GRID.weights())[rows] / (20 * ARCMIN) ** 2,
        beam=beam * used,
        noise_cl={k: beam**2 * (share * dust + LENSED[k] * ~used) for k, share in shares.items()},
        lmin_b=LMIN_B,
        lmax_unlensed=135,
        lmax_phi=120,
        threads=1,
    )(np.mean([sky[f"observed_map_split{k}"] for k in range(2)], axis=0)[rows])
    assert relative_error(sky["phi_estimate_alm"][0], expected.phi) < 1e-3
    assert relative_error(sky["b_template_alm"], expected.b_template) < 1e-3
    assert not sky["phi_estimate_alm"][1].any()


def test_iterating_with_holes_beats_a_quadratic_estimate_without_them():
    left = {}
    for method in ("quadratic", "iterative"):
        own = {"method": method, "estimator": "p", "lmin_b": LMIN_B, "mean_field_draws": 4}
        keys = own | {"tolerance": 0.03} | {"iterative": {"mask": HOLES}}.get(method, {})
        instrument = {"noise_uk_arcmin": 3, "beam_fwhm_arcmin": 10}
        sky = simulator(instrument, **keys).realization(0, products="delensed_cl", threads=1)
        cl = sky["delensed_cl"]
        left[method] = cl[1] @ (2 * L[:LMIN_B] + 1) / (cl[0] @ (2 * L[:LMIN_B] + 1))
    assert left["iterative"] < 0.75 * left["quadratic"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data": "lensed_alm"}, "reconstruction.method.* needs reconstruction.data: observed_map"),
        ({"estimator": "tt"}, "reconstruction.estimator.* must be p, mv or gmv"),
        ({"tolerance": 1e-7}, "takes none below 1e-05"),
    ],
)
def test_keys_that_the_iterative_method_cannot_use_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        simulator(method="iterative", **keys).realization(0, products="phi_estimate_alm")
