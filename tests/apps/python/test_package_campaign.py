"""`Campaign` reads back what `Simulator` makes, from any format and on any grid."""

import os
import pickle

import healpy as hp
import numpy as np
import pytest
import spinlens
from small_runs import run

pytestmark = pytest.mark.usefixtures("in_tmp_path")
PRODUCTS = ["observed_map", "kappa_map", "phi_alm", "lensed_cl"]
BAND = {"resolution_arcmin": 300, "variant": "cc", "declination": (-60, 20)}


@pytest.mark.parametrize(("form", "precision"), [("hdf5", "float32"), ("fits", "float64")])
@pytest.mark.parametrize(
    ("keys", "grid"),
    [
        ({"nside": 8}, spinlens.Healpix(8)),
        (
            {"nside": 8, "ordering": "nested", "mask": "mask.fits"},
            spinlens.Healpix(8, ordering="nested"),
        ),
        ({"type": "car", "mask": "mask.fits"} | BAND, spinlens.Car(**BAND)),
        ({"type": "equiangular", "ntheta": 9, "nphi": 12}, spinlens.Equiangular(9, 12)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*alias")
def test_it_reads_what_the_simulator_makes(cli, tmp_path, form, precision, keys, grid):
    hp.write_map("mask.fits", np.arange(768) % 5 * 1.0, coord="C", dtype=float)
    output = {"output__format": form, "output__precision": precision}
    instrument = {"splits": 2, "noise_uk_arcmin": 1}
    run(
        cli,
        "out",
        PRODUCTS,
        grid=keys,
        instrument=instrument,
        campaign={"first": 3, "count": 2},
        **output,
    )
    campaign = pickle.loads(pickle.dumps(spinlens.Campaign("out")))
    (tmp_path / "resolved.yaml").write_text(campaign.config)
    simulator = spinlens.Simulator("resolved.yaml")
    assert (campaign.indices, campaign.grid, campaign.frame) == ([3, 4], grid, simulator.frame)
    assert np.array_equal(campaign.pixels, simulator.pixels)
    expected = simulator.realization(4)
    assert sorted(campaign.products) == sorted(expected)
    for name, array in expected.items():
        found = campaign.read(4, name)
        assert found.dtype == array.dtype
        assert np.array_equal(campaign.stack(name)[1], found)
        assert np.array_equal(campaign.stack(name, [4, 3])[0], found)
        if "_map" in name and found.shape != array.shape:
            assert found.shape[-1] == 768 and np.count_nonzero(found) == array.size
            found = found[..., campaign.pixels]
        assert np.array_equal(found, array), name


@pytest.mark.parametrize("form", ["hdf5", "fits"])
def test_what_is_not_there_is_named(cli, form):
    variants = {"a": {}, "b": {"campaign.seed": 1}}
    keys = {"campaign": {"count": 3, "variants": variants}, "instrument__splits": 2}
    run(cli, "out", ["noise_map"], output__format=form, **keys)
    with pytest.raises(ValueError, match="holds the variants 'a', 'b'"):
        spinlens.Campaign("out")
    with pytest.raises(ValueError, match="is not a directory"):
        spinlens.Campaign("nowhere")
    ending = ".h5" if form == "hdf5" else "_noise_map_split0.fits"
    os.replace(f"out/a/sim_00001{ending}", f"out/b/sim_00001{ending}")
    with pytest.warns(UserWarning, match="damaged"):
        campaign = spinlens.Campaign("out", "b")
    assert campaign.indices == spinlens.Campaign("out/a").indices == [0, 2]
    for index, name, words in [
        (1, "noise_map_split0", "another config"),
        (7, "noise_map_split0", "no realization 7"),
        (0, "noise_map", "only noise_map_split0, noise_map_split1"),
        (0, "noise", "holds no noise,"),
    ]:
        with pytest.raises(ValueError, match=words):
            campaign.read(index, name)
    with pytest.raises(ValueError, match="indices is empty"):
        campaign.stack("noise_map_split0", [])
