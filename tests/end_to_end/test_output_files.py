"""Where a report or a picture goes, and what it may never replace."""

import subprocess

import pytest
from campaigns import contents, sets

COMMANDS = {
    b"<!DOCTYPE html>": ["validate", "output", "--report"],
    b"\x89PNG": ["plot", "output/sim_00000.h5", "--output"],
}


@pytest.fixture(autouse=True)
def campaign(cli):
    cli("run", *sets(products=["lensed_cl", "lensed_map"]))


@pytest.mark.parametrize("start", COMMANDS)
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/stderr", "/dev/fd/{}", "job.log"])
def test_a_jobs_log_is_written_in_place(spinlens_bin, tmp_path, start, name):
    with open(tmp_path / "job.log", "wb", buffering=0) as log:
        log.write(b"before\n")
        stream = {"stderr" if "err" in name else "stdout": log} if "{" not in name else {}
        command = [spinlens_bin, *COMMANDS[start], name.format(log.fileno())]
        subprocess.run(command, cwd=tmp_path, check=True, pass_fds=[log.fileno()], **stream)
        log.write(b"after\n")
    written = (tmp_path / "job.log").read_bytes()
    assert written.startswith(b"before\n") and start in written and written.endswith(b"after\n")


def test_a_picture_goes_through_a_pipe_whole(cli, spinlens_bin, tmp_path):
    words = COMMANDS[b"\x89PNG"]
    cli(*words, "sky.png")
    piped = subprocess.check_output([spinlens_bin, *words, "/dev/stdout"], cwd=tmp_path)
    assert piped == (tmp_path / "sky.png").read_bytes()
    cli(*words, "/dev/null")
    assert "No space left" in cli(*words, "/dev/full", status=1).stderr


@pytest.mark.parametrize("words", COMMANDS.values())
def test_no_data_are_replaced_by_a_slip(cli, tmp_path, words):
    (tmp_path / "link").symlink_to("output/campaign.yaml")
    (tmp_path / "renamed.h5").write_bytes((tmp_path / "output/sim_00000.h5").read_bytes())
    before = contents(tmp_path)
    for name in ("link", "renamed.h5"):
        assert name in cli(*words, name, status=2).stderr
    assert contents(tmp_path) == before


def test_a_report_does_not_replace_its_theory(cli, tmp_path):
    (tmp_path / "cl.dat").write_text(cli("spectra", "planck2018", "--lmax", 100).stdout)
    words = ["validate", "output", "--theory", "cl.dat", "--report", "./cl.dat"]
    assert "would replace cl.dat" in cli(*words, status=2).stderr
