"""Channels and splits: their seeds and their keys."""

import numpy as np
import pytest
import spinlens
import yaml
from channel_skies import CHANNELS, INSTRUMENT, made, simulator
from small_runs import LMAX, relative_error

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer")


def test_a_parts_noise_is_that_of_the_seed_which_its_name_gives():
    seed = 0xCBF29CE484222325
    for byte in b"f150_split1":
        seed = (seed ^ byte) * 0x100000001B3 % 2**64
    alone = made(CHANNELS["f150"], "noise_map", campaign={"noise_seed": 5 ^ seed})["noise_map"]
    for channels in (CHANNELS, {"a": {}, "f150": CHANNELS["f150"]}):
        noise = made(INSTRUMENT | {"channels": channels}, "noise_map", campaign={"noise_seed": 5})
        assert relative_error(noise["noise_map_f150_split1"], np.sqrt(2) * alone) < 1e-12


def test_a_channels_bits_do_not_depend_on_the_other_channels():
    own = {"a": {"frequency_ghz": 90, "noise_uk_arcmin": 5, "knee": [9, -2]}}
    boost = {"direction": [130, -35], "beta": 0.1}
    alone, beside = (
        made({"channels": own | others}, ["observed_map", "lensed_alm"], boost=boost)
        for others in ({}, {"0": {"frequency_ghz": 857, "splits": 2, "noise_uk_arcmin": 1}})
    )
    assert all(np.array_equal(beside[name], array) for name, array in alone.items())


def test_with_a_boost_a_channel_needs_a_frequency():
    channels = {"known": {"frequency_ghz": 90}, "bare": {}}
    with pytest.warns(UserWarning, match="channels.bare has no frequency_ghz") as caught:
        simulator({"channels": channels}, boost={"direction": "galactic"})
    assert not any("known" in str(warning.message) for warning in caught)


def test_a_channels_keys_win_over_the_instruments(tmp_path):
    table = str(tmp_path / "table.txt")
    np.savetxt(table, [[l, 1] for l in range(LMAX + 1)])
    above = {"beam_fwhm_arcmin": 5, "noise_uk_arcmin": 3, "knee": [9, -1], "splits": 2}
    channels = {
        "same": None,
        "louder": {"noise_uk_arcmin": 10, "knee": None, "splits": 1},
        "tables": {"beam": table, "noise_spectrum": table},
    }
    dotted = {"instrument.channels.0.90.frequency_ghz": 90}
    text = simulator(above | {"channels": channels}, **dotted).config
    top = yaml.safe_load(text)["instrument"]
    found = top.pop("channels")
    assert found["same"] == top and found["0.90"] == top | {"frequency_ghz": 90}
    polarization = {"polarization_noise_uk_arcmin": pytest.approx(10 * np.sqrt(2))}
    assert found["louder"] == top | channels["louder"] | polarization
    dropped = dict.fromkeys(["beam_fwhm_arcmin", "noise_uk_arcmin", *polarization], 0)
    assert found["tables"] == top | channels["tables"] | dropped | {"knee": None}
    (tmp_path / "resolved.yaml").write_text(text)
    assert spinlens.Simulator(tmp_path / "resolved.yaml").config == text


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"f090": {}, "F090": {}}, "'F090' and 'f090' collide"),
        ({"a": {"splits": 2}, "A_split1": {}}, "observed_map_a_split1' collide"),
        ({"../up": {}}, "'../up' cannot be a channel's name"),
        ({"it's": {}}, "cannot be a channel's name"),
        ({"a" * 41: {}}, "cannot be a channel's name"),
        ({"a": {"channels": {"b": {}}}}, "Channels do not nest"),
        ({"a": {"noise_uk_arcmn": 1}}, "Did you mean 'noise_uk_arcmin'"),
        ({"a": {"splits": 0}}, "instrument.channels.a.splits: must be a whole number from 1"),
        ({"a": {"beam": np.ones(9)}}, "instrument.channels.a.beam: .*ends at l = 8"),
        ({"a": {"beam": "b.txt", "beam_fwhm_arcmin": 1}}, "channels.a.beam: cannot be given"),
        ({"a": 90}, "channel 'a' must hold"),
        (["a", "b"], "must map names"),
    ],
)
def test_bad_channels_are_refused(channels, message):
    with pytest.raises(ValueError, match=message):
        simulator({"channels": channels})
