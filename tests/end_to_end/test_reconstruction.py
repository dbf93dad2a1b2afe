"""The products phi_estimate_alm and phi_estimate_cl, and the keys that shape them."""

import warnings

import camb
import healpy as hp
import numpy as np
import pytest
import spinlens
from campaigns import arrays, sets
from package_support import relative_error

PRODUCTS = ["phi_estimate_alm", "phi_estimate_cl"]


def test_the_spectra_are_those_of_the_stored_fields(cli, tmp_path):
    np.savetxt(tmp_path / "curl.txt", [(l, 1e-8 / (l + 1) ** 4) for l in range(30)])
    keys = {"spectra.curl": "curl.txt", "reconstruction.lmax": 14, "reconstruction.lmax_phi": 20}
    fields = ["unlensed_alm", "phi_alm", "curl_alm"]
    cli("run", *sets(keys, products=PRODUCTS + fields))
    stored = arrays(tmp_path / "output/sim_00000.h5")
    assert set(stored) == {*PRODUCTS, *fields, "phi_cl"}

    t, e, _, phi, curl = (
        hp.resize_alm(alm, 24, 24, 20, 20)
        for alm in (*stored["unlensed_alm"], stored["phi_alm"], stored["curl_alm"])
    )
    phi_hat, curl_hat = stored["phi_estimate_alm"]
    pairs = [(phi_hat, phi_hat), (phi_hat, phi), (curl_hat, curl_hat), (curl_hat, curl)]
    for row, pair in zip(stored["phi_estimate_cl"], [*pairs, (t, phi), (e, phi)], strict=True):
        assert relative_error(row, hp.alm2cl(*pair)) < 1e-12

    cli("run", *sets(keys | {"output.format": "fits"}, directory="fits", products=PRODUCTS))
    alms = hp.read_alm(tmp_path / "fits/sim_00000_phi_estimate_alm.fits", hdu=(1, 2))
    np.testing.assert_array_equal(alms, stored["phi_estimate_alm"])
    cl = hp.read_cl(tmp_path / "fits/sim_00000_phi_estimate_cl.fits")
    np.testing.assert_array_equal(cl, stored["phi_estimate_cl"])


@pytest.fixture(scope="module")
def cosmology():
    """CAMB's unlensed spectra with a strong lens, and its lensed and lensed-gradient spectra."""
    parameters = camb.set_params(
        H0=67, ombh2=0.022, omch2=0.12, lmax=1300, lens_potential_accuracy=0
    )
    results, raw = camb.get_results(parameters), {"CMB_unit": "muK", "raw_cl": True}
    reach, names = results.Params.max_l, ("TT", "EE", "BB", "TE")
    lens = 5 * results.get_lens_potential_cls(reach)[:, 0]
    unlensed = dict(zip(names, results.get_unlensed_scalar_cls(reach, **raw).T))
    unlensed["PP"] = 5 * results.get_lens_potential_cls(reach, raw_cl=True)[:, 0]
    lensed = dict(zip(names, results.get_lensed_cls_with_spectrum(lens, 400, **raw).T))
    gradient = results.get_lensed_gradient_cls(400, clpp=lens, **raw).T
    return unlensed, lensed, {"TT": gradient[0], "EE": gradient[1], "TE": gradient[4]}


def test_the_lensed_gradient_spectra_are_cambs(cosmology):
    unlensed, lensed, gradient = cosmology
    found = spinlens.lensed_gradient_spectra(unlensed, lmax=400)
    for name, expected in gradient.items():
        error, of_lensed = (relative_error(cl[name][50:], expected[50:]) for cl in (found, lensed))
        assert error < of_lensed / 3, name


@pytest.mark.parametrize("name", ["tt", "te"])
def test_the_weights_are_cambs_lensed_gradient_and_the_filters_have_the_noise(cosmology, name):
    """CAMB takes the gradient on a flat sky with no band limit, so it differs a little.

    The norm of ee also holds the part of the lensed gradient that weights cannot give.
    """
    unlensed, lensed, gradient = cosmology
    config = {
        "lmax": 400,
        "lmax_buffer": unlensed["TT"].size - 401,
        "spectra": {"unlensed": unlensed},
        "instrument": {"noise_uk_arcmin": 40, "beam_fwhm_arcmin": 25},
        "reconstruction": {"estimator": name, "lmin": 20, "lmax_phi": 300},
        "output": {"products": ["lensed_alm", "phi_estimate_alm"]},
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*instrument has no effect")
        made = spinlens.Simulator(config).realization(0)

    beam = hp.gauss_beam(np.radians(25 / 60), 400, pol=True)
    noise = (np.radians(40 / 60) / beam[:, :3] * np.sqrt([1, 2, 2])).T ** 2
    total = {key: lensed[key] + power for key, power in zip(("TT", "EE", "BB"), noise)}
    errors = []
    for weights in (gradient, lensed):
        estimator = spinlens.QuadraticEstimator(
            weights, total, 20, 400, estimator=name, lmax_phi=300
        )
        errors.append(relative_error(made["phi_estimate_alm"], estimator(made["lensed_alm"])))
    assert errors[0] < 3e-3 and errors[1] > 3 * errors[0], errors


@pytest.mark.parametrize("file_format", ["hdf5", "fits"])
def test_a_masked_campaign_stores_what_a_simulator_makes(cli, tmp_path, file_format):
    hp.write_map(tmp_path / "sources.fits", np.arange(192.0) % 7)
    keys = {
        "instrument.noise_uk_arcmin": 100,
        "reconstruction.data": "observed_map",
        "reconstruction.mask": "sources.fits",
        "reconstruction.mean_field_draws": 2,
        "output.format": file_format,
    }
    products = ["filtered_alm", "b_template_alm", "delensed_cl"]
    cli("run", *sets(keys, products=products, count=2))
    campaign = spinlens.Campaign(tmp_path / "output")
    (tmp_path / "again.yaml").write_text(campaign.config)
    made = spinlens.Simulator(tmp_path / "again.yaml").realization(1, products=products)
    for product in products:
        assert made[product].any()
        np.testing.assert_array_equal(campaign.read(1, product), made[product])

    # Without a template, lmin_b is 2, and that would give other estimates.
    message = cli("run", *sets(keys, products=PRODUCTS), status=2).stderr
    assert "reconstruction.lmin_b: was 17" in message


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reconstruction.lmax": 17}, "reconstruction.lmax: 17 is above lmax = 16"),
        ({"reconstruction.lmin": 17}, "reconstruction.lmin: 17 is above the last multipole"),
        ({"reconstruction.estimator": "bb"}, "tt, te, tb, ee, eb, p, mv or gmv"),
        ({"reconstruction.estimator": "te", "spectra.unlensed": "cls.txt"}, "theory has no TE"),
    ],
)
def test_a_reconstruction_that_cannot_be_made_is_refused(cli, tmp_path, keys, message):
    table = np.loadtxt(cli("spectra", "planck2018", "--lmax", 100).stdout.splitlines())
    np.savetxt(tmp_path / "cls.txt", table[:, [0, 1, 2, 5]], header="l TT EE PP")
    assert message in cli("run", *sets(keys, products=PRODUCTS), status=2).stderr
