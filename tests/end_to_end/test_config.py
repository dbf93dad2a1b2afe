"""Configs as the command line meets them."""

import pytest
import yaml


def test_a_resolved_config_gives_any_yaml_reader_the_text_that_was_typed(cli):
    name = "a\u00a0b\u22121\u0085\u2028\ufeff"
    text = cli("check", "--set", "lmax=8", "--set", f'output.directory="{name}\\N\\_"').stdout
    assert yaml.safe_load(text)["output"]["directory"].endswith(f"/{name}\u0085\u00a0")


def test_the_starter_config_runs_as_it_is(cli, tmp_path):
    (tmp_path / "survey.yaml").write_text(cli("init").stdout)
    assert "warning" not in cli("check", "survey.yaml").stderr
    cli("run", "survey.yaml", "--set", "lmax=16", "--set", "lmax_buffer=16")
    assert (tmp_path / "output/sim_00000.h5").is_file()


def test_check_prints_yaml_that_other_readers_type_rightly(cli, tmp_path):
    (tmp_path / "survey.yaml").write_text(
        "lmax: 100\ncampaign:\n  seed: 7\n  variants: {0.010: {spectra.r: 1e-2}, no: {}}\n"
    )
    text = cli("check", "survey.yaml", "--set", "lensing.epsilon=1e-5").stdout
    resolved = yaml.safe_load(text)
    assert resolved["lmax_buffer"] == 1948
    assert resolved["lensing"]["epsilon"] == 1e-5
    assert resolved["grid"] == {
        "type": "healpix",
        "nside": 1024,
        "ordering": "ring",
        "mask": None,
        "mask_column": 0,
        "frame": None,
    }
    assert resolved["campaign"]["phi_seed"] == 7
    assert resolved["campaign"]["variants"] == {"0.010": {"spectra.r": 0.01}, "no": {}}

    (tmp_path / "resolved.yaml").write_text(text)
    assert cli("check", "resolved.yaml").stdout == text


def test_paths_start_from_the_file_or_from_the_working_directory(cli, tmp_path):
    (tmp_path / "configs").mkdir()
    (tmp_path / "configs/survey.yaml").write_text("lmax: 8\noutput: {directory: out}\n")

    def directory(*words):
        text = cli("check", "configs/survey.yaml", *words).stdout
        return yaml.safe_load(text)["output"]["directory"]

    assert directory() == str(tmp_path.resolve() / "configs/out")
    assert directory("--set", "output.directory=out") == str(tmp_path.resolve() / "out")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("grid:\n  nsides: 4", "survey.yaml:3:3: unknown key 'grid.nsides'. Did you mean"),
        ("lmax: 9", "survey.yaml:2:1: duplicate key 'lmax'"),
        ("lensing:\n  epsilon: 1", "survey.yaml:3:3: lensing.epsilon: must be a number from"),
        ("spectra:\n  unlensed: absent.dat", "survey.yaml:3:3: spectra.unlensed: "),
        ("spectra:\n  unlensed: short.dat", "short.dat ends at l = 500, but"),
        ("campaign.variants: {a: {}, b: {spectra.unlensed: short.dat}}", "(variant 'b')"),
        ("campaign.variants: {../up: {}}", "cannot be a variant's name"),
    ],
)
def test_a_bad_config_is_refused_and_nothing_is_written(cli, tmp_path, lines, message):
    (tmp_path / "short.dat").write_text(cli("spectra", "planck2018", "--lmax", 500).stdout)
    (tmp_path / "survey.yaml").write_text(f"lmax: 8\n{lines}\n")
    assert message in cli("run", "survey.yaml", status=2).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["short.dat", "survey.yaml"]
