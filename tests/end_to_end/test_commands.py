"""The command line itself: help, usage errors, `check`, and what a run prints."""

import json
import os
import pty
import re
import subprocess

import pytest
import yaml
from campaigns import contents, sets

COMMANDS = ["run", "check", "init", "status", "validate", "reconstruct", "spectra", "plot", "bench"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    assert command in cli("--help").stdout
    text = cli(command, "--help").stdout
    assert f"spinlens {command}" in text and "--threads" in text and "--quiet" in text


def test_bench_gives_the_same_rows_as_a_table_and_as_json(cli):
    words = ["bench", "--lmin", "16", "--lmax", "32", "--threads", "1"]
    experiments = json.loads(cli(*words, "--json").stdout)["experiments"]
    tables = cli(*words).stdout.split("\n\n")[1:]
    assert list(experiments) == ["accuracy", "scaling", "stokes", "spins", "recursions", "lensing"]
    for table, experiment in zip(tables, experiments.values(), strict=True):
        _, columns, *lines = (line.split() for line in table.splitlines())
        assert {row["L"] for row in experiment["rows"]} == {16, 32}
        for cells, row in zip(lines, experiment["rows"], strict=True):
            assert list(row) == columns and cells[0] == str(row["L"])
    for name in ("accuracy", "stokes", "recursions"):
        assert all(0 < row["l2_error"] < 1e-13 for row in experiments[name]["rows"])
    for row in experiments["lensing"]["rows"]:
        assert row["t_error"] < row["epsilon"] and row["p_error"] < row["epsilon"]


def test_version_names_the_instruction_set(cli):
    line = cli("--version", env={"SPINLENS_SIMD": "portable"}).stdout
    assert re.fullmatch(r"spinlens \d+\.\d+\.\d+ \(portable\)\n", line)
    assert "SPINLENS_SIMD" in cli("--version", env={"SPINLENS_SIMD": "mmx"}, status=2).stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "Usage"),
        (["rnu"], "'rnu' is not a command"),
        (["run"], "CONFIG is missing"),
        (["run", "absent.yaml"], "absent.yaml"),
        (["run", "a.yaml", "b.yaml"], "unexpected argument 'b.yaml'"),
        (["run", *sets(), "--over"], "--over"),
        (["run", *sets(), "--threads", "-1"], "--threads"),
        (["run", *sets(), "--threads", "2x"], "--threads"),
        (["run", *sets(), "--shard", "0/2", "--shard", "1/2"], "twice"),
        (["run", *sets(), "--variant", "absent"], "absent"),
        (["run", "--set", "lmax"], "lmax"),
        (["status"], "DIR is missing"),
        (["status", "absent"], "absent is not a directory"),
        (["status", "."], "holds no campaign"),
        *(
            (["run", *sets(), f"--shard={shard}"], "I/N")
            for shard in ["2/2", "-1/2", "0/0", "1", "1/", "a/b", "0/2/3", f"0/{2**64}"]
        ),
    ],
)
def test_bad_usage_is_refused(cli, tmp_path, words, cause):
    done = cli(*words, status=2)
    assert cause in done.stderr and not done.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ("lmax: 16\ngrid:\n  nsides: 8\n", ["bad.yaml:3", "grid.nsides", "'grid.nside'"]),
        ("lmax: 16\nlmax: 17\n", ["bad.yaml:2", "lmax"]),
        ("lmax: many\n", ["bad.yaml:1", "lmax", "many"]),
        ("lmax: 16\nlensing: {epsilon: 0.1}\n", ["bad.yaml:2", "lensing.epsilon"]),
        ("lmax: 16\nspectra: {unlensed: no.dat}\n", ["bad.yaml:2", "spectra.unlensed", "no.dat"]),
        ("lmax: 64\nspectra: {unlensed: short.dat}\n", ["bad.yaml:2", "short.dat", "40", "2048"]),
        ("lmax: 16\noutput: {directory: short.dat/a}\n", ["bad.yaml:2", "not a directory"]),
        ("lmax: 32000\n", ["32768"]),
        ("lmax: 16\ngrid: {nside: 32768}\n", ["grid.nside", "16384"]),
        ("lmax: 16\ncampaign: {count: 1000001}\n", ["campaign.count", "1000000"]),
    ],
)
def test_a_bad_config_is_refused_with_nothing_written(cli, tmp_path, command, text, causes):
    (tmp_path / "short.dat").write_text(cli("spectra", "planck2018", "--lmax", 40).stdout)
    (tmp_path / "bad.yaml").write_text(text)
    done = cli(command, "bad.yaml", status=2)
    for cause in causes:
        assert cause in re.sub(r"(?<=\d),(?=\d)", "", done.stderr)
    assert not done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.yaml", "short.dat"]


def test_check_prints_a_config_that_makes_the_same_campaign(cli, tmp_path):
    words = sets({"campaign.seed": 5}, count=2)
    done = cli("check", *words)
    assert not list(tmp_path.iterdir())
    assert yaml.safe_load(done.stdout)["campaign"]["phi_seed"] == 5
    for remark in ["estimated memory", "estimated disk", "lmax_buffer"]:
        assert remark in done.stderr
    (tmp_path / "resolved.yaml").write_text(done.stdout)
    cli("run", "resolved.yaml")
    cli("run", *words, "--set", "output.directory=direct")
    assert contents(tmp_path / "output") == contents(tmp_path / "direct")
    assert "campaign.seed" in cli("check", *sets({"campaign.seed": 6})).stderr


def test_the_disk_estimate_is_what_the_files_take(cli, tmp_path):
    words = sets({"grid.nside": 64}, count=2)
    megabytes = float(re.search(r"estimated disk: ([\d.]+) MB", cli("check", *words).stderr)[1])
    cli("run", *words)
    written = sum(map(len, contents(tmp_path / "output").values()))
    assert megabytes * 1e6 == pytest.approx(written, rel=0.05)


@pytest.mark.parametrize("command", ["run", "check"])
def test_quiet_drops_notes_but_not_warnings(cli, command):
    assert cli(command, *sets(products=["unlensed_map"]), "--quiet").stderr == ""
    coarse = cli(command, *sets({"grid.nside": 2}, directory="coarse"), "--quiet").stderr
    assert coarse.startswith("warning:") and "lensed_alm" in coarse


def test_a_log_gets_plain_lines(cli):
    done = cli("run", *sets(count=3))
    assert not done.stdout and "\033" not in done.stderr
    assert re.search(r"^100%  3/3 .*sim_0000\d\.h5$", done.stderr, re.MULTILINE)


def test_a_terminal_gets_a_bar_with_the_time_remaining(spinlens_bin, tmp_path):
    reader, terminal = pty.openpty()
    command = [spinlens_bin, "run", *sets(count=20_000)]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        try:
            while b"remaining" not in shown:
                shown += os.read(reader, 4096)
        finally:
            process.terminate()
    os.close(reader)
    assert re.search(rb"\r\[[#-]+\] +\d+%  \d+/20000 .* remaining", shown)


def test_a_result_that_cannot_be_printed_is_a_failure(spinlens_bin):
    with open("/dev/full", "w") as full:
        done = subprocess.run([spinlens_bin, "--version"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"standard output" in done.stderr
