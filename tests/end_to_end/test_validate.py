"""`spinlens validate` passes right campaigns, fails wrong ones, and says what it left out."""

import base64
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import h5py
import numpy as np
import pytest

SMALL = {"lmax": 96, "lmax_buffer": 64, "campaign.count": 16, "output.products": "[lensed_cl]"}
TINY = SMALL | {"lmax": 32, "lmax_buffer": 16, "campaign.count": 12}
LENSED = {f"lensed {name}" for name in ("TT", "EE", "BB", "TE", "EB", "TB")}
UNLENSED = {f"unlensed {name}" for name in ("TT", "EE", "BB", "TE")}
PARITY = {"lensed EB", "lensed TB"}


def as_options(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def validate(cli, directory, *words, status=0):
    return json.loads(cli("validate", directory, "--json", *words, status=status).stdout)


def compared(result):
    return {one["name"]: one for one in result["campaigns"][0]["comparisons"]}


def failed(result):
    return {name for name, one in compared(result).items() if not one["passed"]}


@pytest.fixture(scope="module")
def right(spinlens_bin, tmp_path_factory):
    """A right campaign that no test may change."""
    directory = tmp_path_factory.mktemp("right") / "output"
    options = as_options(SMALL | {"output.directory": directory})
    subprocess.run([spinlens_bin, "run", "--quiet", *options], check=True, capture_output=True)
    return directory


@pytest.fixture
def lensed_cls(cli, tmp_path):
    """A file of the full lensed spectra up to l = 200, in CAMB's layout."""
    (tmp_path / "unlensed.txt").write_text(cli("spectra", "planck2018", "--lmax", 4500).stdout)
    table = cli("spectra", "unlensed.txt", "--lensed", "--lmax", 200).stdout
    rows = np.loadtxt(table.splitlines())[2:, :5]
    rows[:, 1:] *= rows[:, :1] * (rows[:, :1] + 1) / (2 * np.pi)
    np.savetxt(tmp_path / "lensedCls.dat", rows, header="L TT EE BB TE")
    return tmp_path / "lensedCls.dat"


def test_a_right_campaign_passes_and_the_terms_are_stated(cli, right):
    text = cli("validate", right).stdout
    assert text.splitlines()[-1].startswith("PASS")
    for phrase in ("false-alarm rate is at most 1%", "tolerance of 0.05%", "could have revealed"):
        assert phrase in text
    assert "lmax_buffer 64 loses" in text


def test_the_bins_are_the_weighted_means_of_the_stored_spectra(cli, right):
    comparisons = compared(validate(cli, right))
    assert set(comparisons) == LENSED | UNLENSED | {"phi"}
    theory = np.loadtxt(cli("spectra", "planck2018", "--lmax", 96).stdout.splitlines())[:, 1]
    stored = []
    for path in right.glob("sim_*.h5"):
        with h5py.File(path) as file:
            stored.append(file["unlensed_cl/data"][0])
    for band in comparisons["unlensed TT"]["bins"]:
        ell = np.arange(band["lmin"], band["lmax"] + 1)
        mean = np.average(np.mean(stored, axis=0)[ell], weights=(2 * ell + 1) / theory[ell])
        assert band["measured"] == pytest.approx(mean, rel=1e-10)
    paired, plain = (comparisons[name]["bins"][-1] for name in ("lensed TT", "unlensed TT"))
    assert paired["relative_error"] < plain["relative_error"] / 10


def test_an_unlensed_campaign_fails_on_its_b_modes(cli):
    cli("run", *as_options(TINY | {"lensing.method": "none"}))
    result = validate(cli, "output", status=3)
    assert result["verdict"] == "fail"
    assert "lensed BB" in failed(result)
    assert not failed(result) & (UNLENSED | {"phi"})


def test_a_campaign_without_lensing_passes_against_none(cli):
    cli("run", *as_options(TINY | {"spectra.lensing_amplitude": 0}))
    assert validate(cli, "output")["verdict"] == "pass"


def test_strong_lensing_passes_and_its_first_order_fails(cli):
    strong = SMALL | {"spectra.lensing_amplitude": 300}
    cli("run", *as_options(strong | {"output.directory": "exact"}))
    assert validate(cli, "exact")["verdict"] == "pass"
    cli("run", *as_options(strong | {"lensing.method": "gradient"}))
    assert "lensed TT" in failed(validate(cli, "output", status=3))


@pytest.mark.parametrize(
    ("setting", "spectra"),
    [
        ("spectra.lensing_amplitude=1.25", {"lensed BB", "phi"}),
        ("spectra.lensing_amplitude=0", {"lensed BB", "phi"}),
        ("lmax_buffer=400", {"lensed BB"}),
        ("spectra.r=0.01", {"unlensed BB"}),
    ],
)
def test_set_changes_the_theory(cli, right, setting, spectra):
    assert spectra <= failed(validate(cli, right, "--set", setting, status=3))


def test_a_theory_file_is_corrected_for_the_band_limit(cli, right, lensed_cls):
    result = validate(cli, right, "--theory", lensed_cls)
    assert (result["verdict"], result["tolerance"]) == ("pass", 2e-3)
    rows = np.loadtxt(lensed_cls)
    rows[:, 1] *= 1.01
    np.savetxt(lensed_cls, rows, header="L TT EE BB TE")
    assert failed(validate(cli, right, "--theory", lensed_cls, status=3)) == {"lensed TT"}
    np.savetxt(lensed_cls, rows[:50], header="L TT EE BB TE")
    assert "ends at l = 51" in cli("validate", right, "--theory", lensed_cls, status=2).stderr


def test_tensors_are_part_of_both_theories(cli, lensed_cls):
    cli("run", *as_options(TINY | {"spectra.r": 0.1}))
    assert compared(validate(cli, "output"))["unlensed BB"]["errors"] == "chi_squared"
    assert "they were added" in cli("validate", "output", "--theory", lensed_cls).stdout
    assert "unlensed BB" in failed(validate(cli, "output", "--set", "spectra.r=0", status=3))


@pytest.mark.parametrize(
    ("settings", "left_out"),
    [
        ({"campaign.share_phi": "all"}, LENSED - PARITY),
        ({"campaign.share_cmb": "all"}, LENSED | {"unlensed TE", "unlensed BB"}),
        ({"spectra.rotation": "curl.txt"}, LENSED - PARITY),
        ({"boost.direction": "galactic", "boost.beta": 0.01}, LENSED - PARITY),
        ({"boost.direction": "galactic", "boost.frequency_ghz": 857}, LENSED - PARITY),
        ({"input.phi_alm": "given/sim_00000.h5"}, LENSED - PARITY | {"phi"}),
        ({"input.cmb_alm": "given/sim_00000.h5"}, LENSED | UNLENSED),
    ],
)
def test_it_names_the_comparisons_that_it_could_not_make(cli, tmp_path, settings, left_out):
    np.savetxt(tmp_path / "curl.txt", [(ell, 1e-8 / (ell + 1) ** 4) for ell in range(100)])
    given = {"output.directory": "given", "output.products": "[unlensed_alm, phi_alm]"}
    cli("run", *as_options(TINY | given | {"campaign.count": 1, "campaign.seed": 9}))
    cli("run", *as_options(TINY | settings))
    result = validate(cli, "output")
    omissions = result["campaigns"][0]["not_compared"]
    assert {name for omission in omissions for name in omission["spectra"]} == left_out
    assert not left_out & set(compared(result))
    assert result["verdict"] == "inconclusive"
    assert "Could not compare lensed TT" in cli("validate", "output").stdout


def test_a_uniform_rotation_and_the_solar_boost_leave_nothing_out(cli):
    cli("run", *as_options(SMALL | {"birefringence_degrees": 3, "boost.direction": "galactic"}))
    result = validate(cli, "output")
    assert result["verdict"] == "pass" and not result["campaigns"][0]["not_compared"]
    assert compared(result)["lensed TT"]["tolerance"] == 1e-3
    wrong = validate(cli, "output", "--set", "birefringence_degrees=2.9", status=3)
    assert "lensed EB" in failed(wrong) and failed(wrong) <= LENSED - {"lensed TT"}


def test_pairs_that_share_phi_count_once(cli):
    cli("run", *as_options(TINY | {"campaign.share_phi": 2}))
    samples = {name: one["samples"] for name, one in compared(validate(cli, "output")).items()}
    assert (samples["lensed BB"], samples["phi"], samples["unlensed TT"]) == (6, 6, 12)


@pytest.mark.parametrize("count", [1, 3])
def test_too_few_realizations_are_said_to_be(cli, count):
    cli("run", *as_options(TINY | {"campaign.count": count}))
    assert "INCONCLUSIVE: too few" in cli("validate", "output").stdout


def test_damaged_and_missing_realizations_are_named(cli, right, tmp_path):
    copy = shutil.copytree(right, tmp_path / "copy")
    (copy / "sim_00002.h5").unlink()
    (copy / "sim_00005.h5").write_bytes((copy / "sim_00005.h5").read_bytes()[:3000])
    with h5py.File(copy / "sim_00007.h5") as file:
        value = file["lensed_cl/data"][0, 50].tobytes()
    flipped = (copy / "sim_00007.h5").read_bytes().replace(value, value[::-1])
    (copy / "sim_00007.h5").write_bytes(flipped)

    campaign = validate(cli, copy)["campaigns"][0]
    assert (campaign["missing"], campaign["damaged"], campaign["realizations"]) == ([2], [5, 7], 13)
    text = cli("validate", copy).stdout
    assert all(f"sim_0000{index}.h5" in text for index in (2, 5, 7))


def test_fits_gives_the_same_bins_as_hdf5(cli, right):
    cli("run", *as_options(SMALL | {"output.format": "fits"}))
    assert compared(validate(cli, "output")) == compared(validate(cli, right))


def test_one_wrong_variant_fails_the_study(cli):
    variants = "{good: {}, bad: {lensing.method: none}}"
    cli("run", *as_options(TINY | {"campaign.variants": variants}))
    campaigns = validate(cli, "output", status=3)["campaigns"]
    assert {one["variant"]: one["verdict"] for one in campaigns} == {"good": "pass", "bad": "fail"}
    cli("validate", "output/good")


def test_bad_requests_give_status_2(cli, right):
    assert "is not a directory" in cli("validate", "nowhere", status=2).stderr
    assert "lmax" in cli("validate", right, "--set", "lmax=50", status=2).stderr
    assert "absent.dat" in cli("validate", right, "--theory", "absent.dat", status=2).stderr
    assert "folder" in cli("validate", right, "--report", "no/report.html", status=2).stderr
    cli("validate", right, "--report", right / "campaign.yaml", status=2)
    cli("run", *as_options(TINY | {"output.products": "[phi_alm]"}))
    assert "lensed_cl" in cli("validate", "output", status=2).stderr


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_users_text_as_text(cli, tmp_path):
    name = "<script>&amp;.txt"
    (tmp_path / name).write_text(cli("spectra", "planck2018", "--lmax", 100).stdout)
    settings = {"spectra.unlensed": f"'{name}'", "output.directory": "'<blink>'"}
    cli("run", *as_options(TINY | settings))
    cli("validate", "<blink>", "--report", "report.html")

    page = Page((tmp_path / "report.html").read_text())
    assert not {"script", "blink", "link"} & set(page.tags)
    assert all(text in page.text for text in (name, "<blink>", "PASS", "lmax: 32"))
    assert page.tags.count("figure") == len(LENSED | UNLENSED)  # phi, but not the BB of zero
    (picture,) = page.links
    png = base64.b64decode(picture.removeprefix("data:image/png;base64,"), validate=True)
    assert png.startswith(b"\x89PNG")
    assert png.endswith(b"IEND\xaeB`\x82")


def test_the_verdict_and_the_chart_show_the_bb_that_the_buffer_loses(cli, right, tmp_path):
    done = cli("validate", right, "--quiet", "--report", "report.html")
    verdict = done.stdout.splitlines()[-1]
    assert verdict.startswith("PASS") and "lmax_buffer 64 loses up to 9" in verdict
    assert done.stderr.startswith("warning: lmax_buffer 64")
    assert validate(cli, right)["headline"] == verdict

    html = (tmp_path / "report.html").read_text()
    assert f'class="verdict flawed">{verdict}' in html[: html.index("<table")]
    (chart,) = (part for part in html.split("<figure>") if 'polyline class="unlimited"' in part)
    assert chart.startswith("<figcaption>lensed BB")
    # The first panel's curves end at l = 96, above the same zero.
    zero = float(re.search(r'class="zero" d="M64 ([\d.]+)', chart)[1])
    limited, full = (
        zero - float(re.search(rf'polyline class="{style}" points="[^"]*,([\d.]+) "', chart)[1])
        for style in ("theory", "unlimited")
    )
    measured = compared(validate(cli, right))["lensed BB"]["bins"][-1]["measured"]
    assert limited / full == pytest.approx(measured / 2.0e-6, rel=0.25)  # CAMB's C_l there


def test_a_sufficient_buffer_gets_a_plain_verdict(cli, tmp_path):
    table = np.loadtxt(cli("spectra", "planck2018", "--lmax", 3000).stdout.splitlines())
    table[48:, 1:] *= 1e-8
    np.savetxt(tmp_path / "cut.txt", table, header="l TT EE BB TE PP TP EP")
    cli("run", *as_options(SMALL | {"spectra.unlensed": "cut.txt", "spectra.format": "raw"}))
    done = cli("validate", "output", "--report", "report.html", "--quiet")
    assert done.stdout.endswith("PASS: the spectra agree with the theory.\n") and not done.stderr
    assert 'polyline class="unlimited"' not in (tmp_path / "report.html").read_text()


def test_the_paired_estimate_is_labelled_as_what_it_is(cli, right, tmp_path):
    comparisons = compared(validate(cli, right, "--report", "report.html"))
    assert "lensed - unlensed + unlensed theory" in comparisons["lensed TT"]["estimate"]
    assert comparisons["unlensed TT"]["estimate"] == "weighted mean"
    lensed, unlensed = (tmp_path / "report.html").read_text().split("<h3>")[1:3]
    assert "paired, weighted estimate" in lensed and "paired" not in unlensed


def test_a_report_on_many_variants_lists_all_and_shows_the_worst(cli, tmp_path):
    variants = {f"v{i:02}": {} for i in range(29)} | {"wrong": {"lensing.method": "none"}}
    cli("run", *as_options(TINY | {"campaign.variants": json.dumps(variants)}))
    cli("validate", "output", "--report", "report.html", status=3)
    html = (tmp_path / "report.html").read_text()
    assert all(f"<td>{name}</td>" in html for name in variants)
    shown = re.findall(r"<h2>Variant (\w+)", html)
    assert len(shown) == 6 and shown[0] == "wrong" and len(html) < 4e6


def test_each_row_gives_the_limit_of_its_own_worst_band(cli, right):
    comparisons = compared(validate(cli, right))
    text = cli("validate", right).stdout
    rows = [re.split(r"  +", line.strip()) for line in text.splitlines() if line.endswith("  ok")]
    assert len(rows) == len(comparisons) and "PTE" in text
    for name, *_, band, residual, limit, _, pte, _ in rows:
        one = comparisons[name]
        bands = {f"{b['lmin']}-{b['lmax']}": b for b in one["bins"] + one["broad_bands"]}
        assert float(limit[:-1]) == pytest.approx(100 * bands[band]["relative_limit"], rel=0.02)
        assert abs(float(residual.split("%")[0])) <= float(limit[:-1])
        if one["chi_squared"]:
            assert float(pte) == pytest.approx(one["chi_squared"]["probability"], rel=0.05)


def test_a_table_that_ends_early_does_not_fail_a_right_theory_file(cli, tmp_path):
    table = np.loadtxt(cli("spectra", "planck2018", "--lmax", 4500).stdout.splitlines())
    table[200:, 5] *= 1.2  # Another cosmology, whose phi the table does not show
    header = "l TT EE BB TE PP TP EP"
    np.savetxt(tmp_path / "whole.txt", table, header=header)
    np.savetxt(tmp_path / "short.txt", table[:200], header=header)
    lensed = cli("spectra", "whole.txt", "--format", "raw", "--lensed", "--lmax", 100).stdout
    (tmp_path / "lensed.txt").write_text(lensed)
    cli("run", *as_options(SMALL | {"spectra.unlensed": "short.txt", "spectra.format": "raw"}))
    text = cli("validate", "output", "--theory", "lensed.txt").stdout
    assert "spectra end at l = 199" in text and "\nPASS" in text


def test_very_strong_lensing_does_not_fail_by_the_theorys_own_error(cli):
    cli("run", *as_options(TINY | {"spectra.lensing_amplitude": 30000, "campaign.count": 100}))
    text = cli("validate", "output").stdout
    assert "the theory's own error adds up to" in text and "\nPASS" in text


def test_a_sky_of_only_a_quadrupole_has_no_b_modes(cli):
    cli("run", *as_options(TINY | {"lmax": 2, "lmax_buffer": 0}))
    assert compared(validate(cli, "output"))["lensed BB"]["bins"][0]["theory"] == 0
