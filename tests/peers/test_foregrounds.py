"""Foregrounds follow their laws, units and frames, as astropy and healpy compute them."""

import json
import warnings

import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy import units as u
from astropy.modeling.physical_models import BlackBody
from foreground_skies import (
    CHANNELS,
    DUST,
    GHZ,
    LMAX,
    NSIDE,
    TEB,
    TQU,
    beamed,
    config,
    made,
    save_spectra,
    spectra_table,
)
from package_support import relative_error
from pixell import curvedsky, enmap

pytestmark = [
    pytest.mark.usefixtures("in_tmp_path"),
    pytest.mark.filterwarnings("error::UserWarning"),
]
T_CMB = 2.7255 * u.K


def cmb_per_mjy(ghz):
    return (u.MJy / u.sr).to(u.uK, equivalencies=u.thermodynamic_temperature(ghz * u.GHz, T_CMB))


def cmb_per_rj(ghz):
    intensity = u.uK.to(u.MJy / u.sr, equivalencies=u.brightness_temperature(ghz * u.GHz))
    return intensity * cmb_per_mjy(ghz)


def grey_body(ghz):
    return ghz**1.54 * BlackBody(20 * u.K)(ghz * u.GHz).value * cmb_per_mjy(ghz)


def tsz(ghz):
    x = ghz / 56.790  # k T / h
    return 2.7255e6 * (x * (np.exp(x) + 1) / (np.exp(x) - 1) - 4)


def synchrotron(ghz):
    return ghz**-3.1 * cmb_per_rj(ghz)


def assert_maps(maps, factors, teb=TEB, tolerance=1e-6):
    for channel in GHZ:
        expected = factors[channel] * beamed(teb, channel)
        assert relative_error(maps[f"foreground_map_{channel}"], expected) < tolerance, channel


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({}, lambda ghz: 1),
        ({"unit": "mK_CMB"}, lambda ghz: 1e3),
        ({"unit": "dimensionless"}, lambda ghz: 2.7255e6),
        ({"law": "tsz", "unit": "y"}, tsz),
        ({"law": "tsz", "unit": "uK", "reference_ghz": 90}, lambda ghz: tsz(ghz) / tsz(90)),
        (DUST, lambda ghz: grey_body(ghz) / grey_body(353)),
        (DUST | {"unit": "MJy/sr"}, lambda ghz: cmb_per_mjy(353) * grey_body(ghz) / grey_body(353)),
        (
            {"law": "power_law", "reference_ghz": 23, "beta": -3.1, "unit": "K_RJ"},
            lambda ghz: 1e6 * synchrotron(ghz) / 23**-3.1,
        ),
        ({"scale": {name: ghz - 200 for name, ghz in GHZ.items()}}, lambda ghz: ghz - 200),
    ],
)
def test_each_law_and_unit_has_its_closed_form(keys, factor):
    maps = made({"one": {"alm": TEB} | keys})
    tolerance = 3e-5 if keys.get("law") == "tsz" else 1e-6  # The constant above has five digits.
    assert_maps(maps, {name: factor(ghz) for name, ghz in GHZ.items()}, tolerance=tolerance)


@pytest.mark.parametrize("kind", ["ring", "nested", "alm", "car", "car with IAU's U", "array"])
def test_a_rotated_and_beamed_foreground_is_healpys(kind):
    keys = {"map": "dust.fits"}
    if kind == "alm":
        hp.write_alm("dust.fits", list(TEB))
        keys = {"alm": "dust.fits", "frame": "galactic"}
    elif kind == "array":
        keys = {"map": TQU, "frame": "galactic"}
    elif kind.startswith("car"):
        shape, wcs = enmap.fullsky_geometry(np.radians(5))
        sky = curvedsky.alm2map(TEB, enmap.zeros((3, *shape), wcs))
        sky.wcs.wcs.ctype = ["GLON-CAR", "GLAT-CAR"]
        sky[2] *= -1 if "IAU" in kind else 1
        enmap.write_map("dust.fits", sky, extra={"POLCCONV": "IAU" if "IAU" in kind else "COSMO"})
    else:
        nest = kind == "nested"
        hp.write_map(
            "dust.fits", hp.reorder(TQU, r2n=True) if nest else TQU, nest, float, coord="G"
        )
    rotated = hp.Rotator(coord="GC").rotate_alm(TEB)
    assert_maps(made({"dust": keys}, grid__frame="equatorial"), dict.fromkeys(GHZ, 1), rotated)


def test_each_channel_and_index_reads_its_own_file_in_the_unit_that_it_states():
    units = {"f030": "uK_RJ", "f150": "K_CMB", "f353": "MJy sr-1"}
    for index in range(2):
        for channel, unit in units.items():
            hp.write_map(
                f"{channel}_{index:02d}.fits", (1 + index) * TQU, column_units=unit, dtype=float
            )
    simulator = spinlens.Simulator(config({"all": {"map": "{channel}_{index:02d}.fits"}}))
    factors = {"f030": cmb_per_rj(30), "f150": 1e6, "f353": cmb_per_mjy(353)}
    for index in (1, 0, 0):
        maps = simulator.realization(index, products="foreground_map")
        assert_maps(maps, {name: (1 + index) * factor for name, factor in factors.items()})


def test_a_quantity_brings_its_unit():
    maps = made({"dust": {"map": TQU * u.MJy / u.sr} | DUST})
    assert relative_error(maps["foreground_map_f353"], cmb_per_mjy(353) * TQU) < 1e-6


def test_observed_map_is_the_cmb_plus_foregrounds_that_are_neither_lensed_nor_boosted():
    foregrounds = {"dust": {"map": TQU} | DUST, "sync": {"spectra": spectra_table()}}
    hits = np.arange(12 * NSIDE**2) % 3 * 1.0
    keys = {"boost": {"direction": [10, 20], "beta": 0.05}, "instrument__hits_map": hits}
    keys |= {"instrument__splits": 2, "instrument__noise_uk_arcmin": 5, "instrument__knee": [9, -2]}
    maps = made(foregrounds, ["observed_map", "foreground_map"], **keys)
    clean = made({}, "observed_map", **keys)
    at_rest = made(foregrounds, spectra__lensing_amplitude=0)
    assert len(maps) == 9
    for channel in GHZ:
        own = maps[f"foreground_map_{channel}"]
        assert np.array_equal(own, at_rest[f"foreground_map_{channel}"] * (hits > 0))
        for name in (f"observed_map_{channel}_split{k}" for k in range(2)):
            assert relative_error(maps[name] - clean[name], own) < 1e-7


def test_a_drawn_foreground_has_its_spectra():
    table = spectra_table()
    simulator = spinlens.Simulator(config({"sync": {"spectra": table}}, instrument__channels={}))
    skies = [
        simulator.realization(i, products="foreground_map")["foreground_map"] for i in range(60)
    ]
    mean = np.mean([hp.anafast(sky, lmax=LMAX) for sky in skies], axis=0)
    modes = 2 * np.arange(2, LMAX + 1) + 1
    for found, (name, cl) in zip(mean, table.items()):
        assert np.average(found[2:] / cl[2:], weights=modes) == pytest.approx(1, abs=0.04), name


def test_a_draw_follows_the_seed_the_cmbs_sky_and_its_name_alone():
    def drawn(name="sync", index=1, others=(), **keys):
        foregrounds = {name: {"spectra": spectra_table(40)}, **dict(others)}
        return made(foregrounds, index=index, **keys)["foreground_map_f150"]

    plain = drawn()
    for same in ({"campaign__phi_seed": 3}, {"campaign__noise_seed": 3}, {"lmax_buffer": 3}):
        assert np.array_equal(drawn(spectra__correlate_phi=False, **same), plain)
    assert np.array_equal(drawn(instrument__channels={"f150": CHANNELS["f150"]}), plain)
    assert np.array_equal(
        drawn(campaign__share_cmb="all", spectra__correlate_phi=False), drawn(index=0)
    )
    other = drawn("a")
    assert relative_error(drawn(others={"a": {"spectra": spectra_table()}}), plain + other) < 1e-9
    for differing in (other, drawn(index=0), drawn(campaign__seed=1)):
        assert relative_error(differing, plain) > 0.5


def test_a_tracer_is_that_of_tracer_alm():
    pp = spinlens.read_spectra("planck2018")["PP"]
    keys = {"spectra__tracers": {"gxg": 2 * pp, "Pxg": pp, "cibxcib": 9e12 * pp, "Pxcib": 2e6 * pp}}
    cib = {"cib": {"tracer": "cib", "unit": "Jy/sr"} | DUST}
    maps = made(cib, ["foreground_map", "tracer_alm"], **keys)
    alm = hp.resize_alm(
        maps["tracer_alm"][1], *[hp.Alm.getlmax(maps["tracer_alm"].shape[1])] * 2, LMAX, LMAX
    )
    factors = {
        name: 1e-6 * cmb_per_mjy(353) * grey_body(ghz) / grey_body(353) for name, ghz in GHZ.items()
    }
    assert_maps(maps, factors, [alm, 0 * alm, 0 * alm])
    assert np.array_equal(made(cib, **keys)["foreground_map_f030"], maps["foreground_map_f030"])


def test_a_table_is_read_by_its_header_and_for_each_channel():
    table = spectra_table()
    l = np.arange(LMAX + 1)
    plain = made({"sync": {"spectra": table}})
    np.savetxt("f030.txt", np.transpose([l, *table.values()])[2:])
    scaled = {f"D_{name}": cl * l * (l + 1) / (2 * np.pi) for name, cl in reversed(table.items())}
    np.savetxt("f150.txt", np.transpose([l, *scaled.values()]), header=" ".join(["l", *scaled]))
    names = " ".join(f"{name}[mK_RJ^2]" for name in table)
    np.savetxt("f353.txt", np.transpose([l, *table.values()]), header=f"l {names}")
    maps = made({"sync": {"spectra": "{channel}.txt"}})
    for name, factor in zip(plain, (1, 1, 1e3 * cmb_per_rj(353)), strict=True):
        assert relative_error(maps[name], factor * plain[name]) < 1e-6, name


@pytest.mark.parametrize("key", ["foregrounds__one__spectra", "instrument__noise_spectrum"])
def test_a_lone_column_named_d_tt_is_not_taken_for_the_unit_dt_over_t(key):
    l = np.arange(2, LMAX + 1)
    np.savetxt("scaled.txt", np.transpose([l, l * (l + 1) / (2 * np.pi)]), header="l D_TT")
    np.savetxt("raw.txt", np.transpose([l, 1 + 0 * l]))
    keys = {"instrument__channels": {}, "input__cmb_alm": np.zeros(1, complex)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scaled, raw = (
            made({}, "observed_map", **keys, **{key: f"{name}.txt"}) for name in ("scaled", "raw")
        )
    assert relative_error(scaled["observed_map"], raw["observed_map"]) < 1e-9


def write_bad_files():
    hp.write_map("good.fits", TQU, column_units="uK_RJ", coord="G", dtype=float)
    hp.write_map("unseen.fits", np.where(np.arange(TQU.shape[1]) == 7, hp.UNSEEN, TQU), dtype=float)
    hp.write_map("partial.fits", np.where(TQU[0] > 0, hp.UNSEEN, TQU[0]), partial=True, dtype=float)
    hp.write_map("beam.fits", TQU[0], column_units="Jy/beam", dtype=float)
    hp.write_map("two.fits", TQU[1:], dtype=float)
    hp.write_map("y.fits", TQU[0], column_units="y", dtype=float)
    hp.write_map("f030.fits", TQU[0], dtype=float)
    hp.write_map("ecliptic.fits", TQU[0], coord="E", dtype=float)
    enmap.write_map("band.fits", enmap.ones(*enmap.band_geometry([-0.5, 0.5], np.radians(5))))
    save_spectra("short.txt", spectra_table(LMAX - 1))
    save_spectra("negative.txt", spectra_table() | {"TE": 9 * spectra_table()["TE"]})
    np.savetxt("three.txt", np.transpose([np.arange(LMAX + 1), *[spectra_table()["TT"]] * 3]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"map": "nowhere.fits"}, "nowhere.fits"),
        ({"map": "{channel}.fits"}, "f150.fits"),
        ({"map": "unseen.fits"}, "must cover the full sky"),
        ({"map": "partial.fits"}, "full-sky map"),
        ({"map": "band.fits"}, "not a full-sky CAR map"),
        ({"map": "two.fits"}, "holds 2 maps"),
        ({"alm": "good.fits"}, "is a HEALPix map"),
        ({"map": "beam.fits"}, "states the unit 'Jy/beam'"),
        ({"map": "good.fits"}, "needs the field's frequency as reference_ghz"),
        ({"map": "good.fits", "unit": "uK"} | DUST, "but the key unit is uK"),
        ({"map": "good.fits", "frame": "ecliptic"} | DUST, "but the key frame is ecliptic"),
        ({"map": "good.fits", "law": "tsz"}, "takes Compton's y"),
        ({"map": "good.fits", "law": "tsz", "reference_ghz": 217}, "nearly vanishes"),
        ({"map": "y.fits"}, "needs law: tsz"),
        ({"map": "y.fits", "unit": "furlong"}, "must be uK, mK"),
        ({"map": "y.fits", "alm": "y.fits"}, "exactly one of"),
        ({"law": "tsz"}, "exactly one of"),
        ({"map": "y.fits", "law": "dust", "beta": 1, "reference_ghz": 9}, "needs temperature_k"),
        ({"map": "y.fits", "beta": 1}, "Set law to"),
        ({"map": "y.fits", "betta": 1}, "Did you mean 'beta'"),
        ({"map": "y.fits", "law": "tsz", "scale": 2}, "together with law"),
        ({"map": "{channel}.fits", "law": "cmb"}, "path with {channel}"),
        ({"map": "y.fits", "scale": {"f030": 1, "f150": 1}}, "no factor for the channel 'f353'"),
        ({"map": "y.fits", "scale": {"f03": 1}}, "no channel 'f03'"),
        ({"tracer": "cib"}, "needs spectra.tracers"),
        ({"spectra": "short.txt"}, "ends at l = 23, but lmax = 24"),
        ({"spectra": "negative.txt"}, "not positive at l = 2"),
        ({"spectra": "three.txt"}, "name the columns"),
    ],
)
def test_bad_input_stops_a_run_before_any_work(cli, tmp_path, keys, words):
    write_bad_files()
    whole = config({"bad": keys}, output__products=["observed_map"])
    (tmp_path / "bad.yaml").write_text(json.dumps(whole))
    error = cli("run", "bad.yaml", status=2).stderr
    assert "foregrounds.bad" in error and words in error
    assert not (tmp_path / "output").exists()
    with pytest.raises(ValueError, match="foregrounds.bad"):
        made({"bad": keys})


def test_a_missing_frequency_and_clashing_frames_are_errors():
    write_bad_files()
    with pytest.raises(ValueError, match=r"dust needs instrument.channels.odd.frequency_ghz"):
        made({"dust": {"map": "good.fits"} | DUST}, instrument__channels=CHANNELS | {"odd": {}})
    with pytest.raises(ValueError, match="Set grid.frame"):
        made({"dust": {"map": "good.fits"} | DUST, "other": {"map": "ecliptic.fits"}})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"map": 1e-6 * TQU}, "very small"),
        ({"alm": TEB, "law": "tsz"}, "very large"),
        ({"alm": TEB, "reference_ghz": 353}, "same in every channel"),
        ({"alm": TEB} | DUST | {"law": "power_law"}, "temperature_k has no effect"),
    ],
)
def test_what_is_probably_not_meant_gets_a_warning(keys, words):
    with pytest.warns(UserWarning, match=words):
        made({"odd": keys})
