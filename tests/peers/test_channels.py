"""Channels and splits: their noise, their Doppler modulation, their keys and their files."""

import itertools
import shutil

import h5py
import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from campaigns import contents, stamps, status
from channel_skies import BOTH, CHANNELS, INSTRUMENT, made, simulator
from pixell import enmap
from small_runs import LMAX, relative_error, run, words

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer")

ARCMIN = np.pi / 10800
PARTS = [f"{channel}_split{split}" for channel in CHANNELS for split in range(2)]


def test_each_part_is_its_beam_times_one_sky_plus_its_own_noise():
    sky = made(INSTRUMENT, [*BOTH, "lensed_alm"])
    assert set(sky) == {"lensed_alm", *(f"{name}_{part}" for name in BOTH for part in PARTS)}
    assert np.array_equal(sky["lensed_alm"], made({}, "lensed_alm")["lensed_alm"])
    for part in PARTS:
        beams = hp.gauss_beam(200 * ARCMIN * ("f090" in part), LMAX, pol=True).T
        signal = hp.alm2map([*map(hp.almxfl, sky["lensed_alm"], beams)], 16)
        assert relative_error(sky[f"observed_map_{part}"] - sky[f"noise_map_{part}"], signal) < 1e-9


def test_splits_have_their_power_and_no_two_parts_are_correlated():
    lmax, l = 96, np.arange(2, 97)
    noise = made(INSTRUMENT, "noise_map", lmax=lmax, grid={"nside": 64})
    power = {"f090": np.full(l.size, 100), "f150": 400 * (1 + (l / 9) ** -2.0)}
    white = {"f090": 200, "f150": 800}
    alm, rms = {}, {}
    for part in PARTS:
        alm[part] = hp.map2alm(noise[f"noise_map_{part}"], lmax, iter=1)
        channel = np.broadcast_arrays(power[part[:4]], white[part[:4]], white[part[:4]])
        rms[part] = ARCMIN * np.sqrt(2 * np.array(channel))
    for a, b in itertools.combinations_with_replacement(PARTS, 2):
        cl = hp.alm2cl(alm[a], alm[b])[:3, 2:] / (rms[a] * rms[b])
        for band in (l < 12, l >= 12):
            modes = 2 * l[band] + 1
            mean = np.average(cl[:, band], axis=1, weights=modes)
            assert mean == pytest.approx(float(a == b), abs=4 * np.sqrt(2 / modes.sum()))


@pytest.mark.parametrize(
    ("beta", "sky_ghz", "alm_epsilon"),
    [(0.001235, None, 1e-3), (0.001235, 90, 1e-8), (0.1, None, 1e-8), (0.1, 857, 1e-3)],
)
def test_a_channel_is_the_sky_that_a_boost_at_its_frequency_gives(beta, sky_ghz, alm_epsilon):
    frequencies = {"a": 30, "b": 220, "c": 857}
    channels = {name: {"frequency_ghz": ghz} for name, ghz in frequencies.items()}
    boost = {"direction": [130, -35], "beta": beta, "frequency_ghz": sky_ghz}
    more = {"boost": boost, "lensing": {"alm_epsilon": alm_epsilon, "epsilon": 1e-10}}
    products = ["observed_map", "unlensed_alm", "phi_alm", "lensed_alm"]
    sky = made({"beam_fwhm_arcmin": 150, "channels": channels}, products, **more)
    assert relative_error(sky["lensed_alm"], made({}, "lensed_alm", **more)["lensed_alm"]) < 1e-9
    beams = hp.gauss_beam(150 * ARCMIN, LMAX, pol=True).T
    for name, ghz in frequencies.items():
        own = spinlens.Boost(beta, boost["direction"], ghz)
        options = {"boost": own, "alm_epsilon": 1e-9, "epsilon": 1e-10}
        alm = spinlens.lens_alm(sky["unlensed_alm"], sky["phi_alm"], LMAX, **options)
        expected = hp.alm2map([*map(hp.almxfl, alm, beams)], 16)
        for field in range(3):
            error = relative_error(sky[f"observed_map_{name}"][field], expected[field])
            assert error < min(alm_epsilon, 1e-5)
    whole = made({"beam_fwhm_arcmin": 150, "frequency_ghz": 857}, "observed_map", **more)
    assert relative_error(whole["observed_map"], sky["observed_map_c"]) < 1e-9


@pytest.mark.parametrize("noise", [{"noise_uk_arcmin": 900}, CHANNELS["f150"]])
@pytest.mark.parametrize("kind", ["nested", "masked", "patch"])
def test_a_depth_map_multiplies_the_noise_alone(tmp_path, noise, kind):
    path, random = str(tmp_path / "depth.fits"), np.random.default_rng(2)
    if kind == "patch":
        grid = spinlens.Car(120, declination=(-40, 10), right_ascension=(150, 220))
        depth = 3 * random.random(grid.shape)
        fits.writeto(path, depth, fits.Header(grid.header))
    else:
        depth = 3 * random.random(12 * 16**2)
        kept = depth > (kind == "masked")
        hp.write_map(path, np.where(kept, depth, hp.UNSEEN), dtype=float)
        grid = {"mask": kept} if kind == "masked" else {"ordering": "nested"}
        depth = depth[kept] if kind == "masked" else hp.reorder(depth, r2n=True)
    plain = made(noise, grid=grid)
    for source in (path, depth):
        deep = made(noise | {"depth_map": source}, grid=grid)
        assert relative_error(deep["noise_map"], depth * plain["noise_map"]) < 1e-12
        signals = [sky["observed_map"] - sky["noise_map"] for sky in (deep, plain)]
        assert relative_error(*signals) < 1e-12


def test_a_depth_map_must_cover_the_grid_and_have_values(tmp_path):
    grid = spinlens.Car(120, declination=(-40, 10), right_ascension=(-30, 30))
    image = enmap.ones(grid.shape, enmap.wcsutils.WCS(grid.header))
    for depth, message in [
        (image[:, 1:], "does not cover 26 of the pixels"),
        (-image, "negative, UNSEEN, NaN, infinite or undefined in 780 "),
    ]:
        enmap.write_map(str(tmp_path / "depth.fits"), depth)
        channels = {"a": {"depth_map": tmp_path / "depth.fits"}}
        with pytest.raises(ValueError, match=f"instrument.channels.a.depth_map: .*{message}"):
            simulator({"noise_uk_arcmin": 1, "channels": channels}, grid=grid)
    simulator({"noise_uk_arcmin": 1, "depth_map": image}, grid=grid)
    with pytest.raises(ValueError, match=r"has the shape \(26, 29\) and no WCS"):
        simulator({"noise_uk_arcmin": 1, "depth_map": np.ones((26, 29))}, grid=grid)


def realizations(directory):
    return {name: data for name, data in contents(directory).items() if name.startswith("sim_")}


@pytest.mark.parametrize("form", ["hdf5", "fits"])
def test_parts_are_stored_resumed_and_overwritten_like_any_product(cli, tmp_path, form):
    out, keys = tmp_path / "out", {"instrument": INSTRUMENT, "output__format": form}
    products = [*BOTH, "lensed_alm"]
    run(cli, out, products, **keys)
    for name, expected in made(INSTRUMENT).items():
        if form == "fits":
            assert np.array_equal(hp.read_map(out / f"sim_00000_{name}.fits", None), expected)
        else:
            with h5py.File(out / "sim_00000.h5") as file:
                assert np.array_equal(file[name]["data"], expected)
    whole, written = realizations(out), stamps(out)
    run(cli, out, products, **keys)
    assert stamps(out) == written
    for product in products:
        run(cli, tmp_path / "added", [product], **keys)
    assert realizations(tmp_path / "added") == whole

    if form == "fits":
        (out / "sim_00000_observed_map_f150_split0.fits").unlink()
    else:
        with h5py.File(out / "sim_00000.h5", "r+") as file:
            del file["observed_map_f150_split0"]
    assert status(cli, "out")["missing"]
    run(cli, out, products, **keys)
    assert realizations(out) == whole

    # A user's copy under the name of a part is no part, and outlives the parts that go.
    if form == "fits":
        shutil.copy(
            out / "sim_00000_noise_map_f090_split0.fits", out / "sim_00000_noise_map_x.fits"
        )
    else:
        with h5py.File(out / "sim_00000.h5", "r+") as file:
            file.copy("noise_map_f090_split0", "noise_map_x")
    assert status(cli, "out", "--verify")["finished"]
    keys["instrument"] = INSTRUMENT | {"channels": {"f090": {}}, "splits": 1}
    refusal = run(cli, out, products, status=2, **keys).stderr
    assert "instrument.channels.f090.beam_fwhm_arcmin: was 200" in refusal
    cli("run", *words(out, {"output__products": products} | keys), "--overwrite")
    if form == "fits":
        names = {name[10:-5] for name in realizations(out)}
        assert names == {"lensed_alm", "observed_map_f090", "noise_map_f090", "noise_map_x"}
    else:
        with h5py.File(out / "sim_00000.h5") as file, h5py.File(out / "sim_00000.h5.kept") as old:
            assert set(file) == {"config", "lensed_alm", "observed_map_f090", "noise_map_f090"}
            assert "noise_map_x" in old


@pytest.mark.parametrize("grid", ["healpix", "car"])
def test_fits_headers_carry_the_beam_and_the_noise(cli, tmp_path, grid):
    channels = {"090": {"frequency_ghz": 93, "beam_fwhm_arcmin": 2.2, "knee": [9, -2]}}
    instrument = {"noise_uk_arcmin": 10, "splits": 4, "channels": channels}
    run(cli, tmp_path, BOTH, instrument=instrument, output__format="fits", grid__type=grid)
    path = str(tmp_path / "sim_00000_observed_map_090_split3.fits")
    header = dict(hp.read_map(path, h=True)[1]) if grid == "healpix" else fits.getheader(path)
    expected = {"CHANNEL": "090", "SPLIT": 3, "NSPLITS": 4, "FREQ": 93, "BEAMFWHM": 2.2}
    expected |= {"NOISE_T": 20, "NOISE_P": pytest.approx(20 * 2**0.5), "LKNEE_T": 9, "ALPHA_T": -2}
    assert {key: header[key] for key in expected} == expected
    assert fits.getval(path, "FMTVERS") == 3
    with fits.open(path, checksum=True) as hdus:
        hdus.verify("exception")
    if grid == "car":
        assert enmap.read_map(path).shape == (3, 180, 360)
