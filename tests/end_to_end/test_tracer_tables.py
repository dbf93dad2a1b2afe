"""Tracers follow phi, bad tables of them are refused, and `validate` tests them."""

import json

import h5py
import numpy as np
import pytest
from small_runs import relative_error, run
from tracer_skies import TABLE, L, made, save

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer")


def test_tracers_follow_phis_sky_but_not_its_amplitude():
    first = made(campaign__seed=3)["tracer_alm"]
    keys = {"campaign__phi_seed": 3, "spectra__correlate_phi": False}
    for more in (
        {"spectra__lensing_amplitude": 0},
        {"campaign__seed": 8},
        {"campaign__share_phi": "all", "index": 1},
    ):
        assert np.array_equal(made(**keys, **more)["tracer_alm"], first)
    assert relative_error(made(**keys, index=1)["tracer_alm"], first) > 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Pxg": 2 * TABLE["Pxg"]}, "not positive at l = 2: Pxg is .* P is phi, not kappa"),
        ({"gxcib": -TABLE["gxcib"]}, "not positive at l = 2: cibxg"),
        ({"gxg": np.where(L == 77, -1, TABLE["gxg"])}, "gxg is negative at l = 77"),
        ({"gxg": np.where(L == 77, np.nan, TABLE["gxg"])}, "'gxg' holds nan"),
        ({"cibxg": 2 * TABLE["gxcib"]}, "'cibxg' repeats"),
        ({"Pxh": L}, "'Pxh' does not name two of the fields"),
        ({"PxP": L}, "not the PP of spectra.unlensed"),
        ({"GxG": L}, "'g' and 'G' collide"),
        ({"<b>x<b>": L}, "'<b>' cannot be a tracer's name"),
        ({"PxgxPxg": L, "gxcibxgxcib": L, "Pxgxcib": L}, "could be"),
        ({name: cl[:100] for name, cl in TABLE.items()}, "ends at l = 99"),
        ({name: cl[2::18] for name, cl in TABLE.items()}, "interpolated linearly.* at l = 3"),
    ],
)
def test_a_bad_table_is_refused(change, message):
    with pytest.raises(ValueError, match=f"spectra.tracers.*{message}"):
        made(TABLE | change)


def test_tracer_alm_needs_a_table_with_names(tmp_path):
    with pytest.raises(ValueError, match="spectra.tracers: tracer_alm needs"):
        made(None)
    np.savetxt(tmp_path / "bare.txt", np.transpose([L, L]))
    with pytest.raises(ValueError, match="every column needs a name"):
        made(tmp_path / "bare.txt")


def test_validate_tests_the_tracers_and_names_what_it_leaves_out(cli, tmp_path):
    keys = {"lmax": 64, "lmax_buffer": 0, "campaign__count": 8, "spectra__lensing_amplitude": 4}
    keys |= {"spectra__tracers": save(tmp_path / "t.txt", TABLE), "instrument__noise_uk_arcmin": 1}
    run(cli, tmp_path / "out", ["lensed_cl", "tracer_alm", "phi_alm", "noise_map"], **keys)
    text = cli("validate", "out", "--report", "report.html", "--export", "spectra.h5").stdout
    assert text.count("\n  tracer ") == 9 and "noise_map" in text
    assert "tracer cibxxray" in (tmp_path / "report.html").read_text()

    for path in (tmp_path / "out").glob("*.h5"):
        with h5py.File(path, "r+") as file:
            file["tracer_alm/data"][1] *= -1
    verdict = json.dumps(json.loads(cli("validate", "out", "--json", status=3).stdout))
    assert "tracer Pxxray, tracer cibxxray and tracer xrayxg disagree" in verdict
    (tmp_path / "t.txt").unlink()
    assert "--set spectra.tracers=FILE" in cli("validate", "out").stdout
