"""Where a report or a picture goes, and what it may never replace."""

import struct
import subprocess
import zlib

import h5py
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


WRITERS = {
    "page.html": ["validate", "output", "--report", "page.html"],
    "spectra.h5": ["validate", "output", "--export", "spectra.h5"],
    "charts/phi.svg": ["validate", "output", "--figures", "charts"],
    "output/sim_00000.png": ["plot", "output/sim_00000.h5"],
}


def kept(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*.kept*"))


@pytest.mark.parametrize("name", WRITERS)
def test_only_an_untouched_file_of_ours_is_replaced_without_a_copy(cli, tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.touch()  # As mktemp leaves it
    for _ in range(2):
        assert ".kept" not in cli(*WRITERS[name]).stderr
    assert kept(tmp_path) == []

    ours = path.read_bytes()
    at = ours.index(b"INCONCLUSIVE") if name.endswith(".h5") else len(ours) // 2
    others = {
        ".kept": b"my notes",
        ".kept2": ours[:at] + bytes([ours[at] ^ 1]) + ours[at + 1 :],
        ".kept3": ours + b"\n",
    }
    for suffix, content in others.items():
        path.write_bytes(content)
        assert f"is now {name}{suffix}\n" in cli(*WRITERS[name], "--quiet").stderr
        assert path.read_bytes() == ours
    assert {suffix: (tmp_path / (name + suffix)).read_bytes() for suffix in others} == others


def test_what_the_user_adds_to_an_export_is_kept(cli, tmp_path):
    cli(*WRITERS["spectra.h5"])
    with h5py.File(tmp_path / "spectra.h5", "r+") as file:
        file["phi/fit"] = [1, 2, 3]
    cli(*WRITERS["spectra.h5"])
    with h5py.File(tmp_path / "spectra.h5.kept") as old, h5py.File(tmp_path / "spectra.h5") as new:
        assert list(old["phi/fit"]) == [1, 2, 3] and set(old["phi"]) - set(new["phi"]) == {"fit"}


def test_a_link_stays_and_the_file_behind_it_is_kept(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "page.html").symlink_to("notes.txt")
    cli(*WRITERS["page.html"])
    assert (tmp_path / "page.html").is_symlink() and "<h1>" in (tmp_path / "page.html").read_text()
    assert (tmp_path / "notes.txt.kept").read_text() == "mine"


def test_the_report_and_the_export_cannot_be_one_file(cli):
    words = ["validate", "output", "--report", "both", "--export", "output/../both"]
    assert "the same file" in cli(*words, status=2).stderr


def test_a_picture_with_its_checksum_is_a_sound_png(cli, tmp_path):
    cli(*WRITERS["output/sim_00000.png"])
    rest, kinds = (tmp_path / "output/sim_00000.png").read_bytes()[8:], []
    while rest:
        end = 8 + struct.unpack(">I", rest[:4])[0]
        assert struct.unpack(">I", rest[end : end + 4])[0] == zlib.crc32(rest[4:end])
        kinds.append(rest[4:8])
        rest = rest[end + 4 :]
    assert kinds[-2:] == [b"tEXt", b"IEND"]
