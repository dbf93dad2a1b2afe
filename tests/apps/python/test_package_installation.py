"""The version, the command, the types, and the message for a missing system library."""

import re
import shutil
from pathlib import Path

import pytest
import spinlens
from package_support import run_python

SOURCE = Path(__file__).resolve().parents[3]
PACKAGES = Path(spinlens.__file__).parents[1]

COMMAND = (
    "import runpy, sys; sys.argv[1:] = {}; runpy.run_module('spinlens', run_name='__main__')"
).format


def test_there_is_one_version():
    declared = re.search(r"spinlens VERSION (\S+)", (SOURCE / "CMakeLists.txt").read_text())
    assert spinlens.__version__ == declared[1]
    printed = run_python(COMMAND(["--version"])).stdout
    assert printed == f"spinlens {declared[1]} ({spinlens.instruction_set()})\n"


def test_the_command_runs_and_keeps_its_exit_status(tmp_path):
    run_python(COMMAND(["run", "--set", "lmax=8", "--set", "lmax_buffer=0"]), cwd=tmp_path)
    assert (tmp_path / "output" / "sim_00000.h5").is_file()
    assert run_python(COMMAND(["run", "absent.yaml"]), cwd=tmp_path, check=False).returncode == 2


def test_the_stub_lists_what_the_extension_holds():
    stub = (PACKAGES / "spinlens" / "_core.pyi").read_text()
    listed = set(re.findall(r"^(?:def |class )?([a-zA-Z]\w*)[(:]", stub, re.MULTILINE))
    assert listed == {name for name in dir(spinlens._core) if not name.startswith("_")}
    assert (PACKAGES / "spinlens" / "py.typed").exists()


@pytest.mark.skipif(not shutil.which("ldd"), reason="there is no ldd")
@pytest.mark.parametrize("script", ["import spinlens", "import _spinlens_launcher as l; l.main()"])
def test_a_missing_system_library_is_named_with_its_package(tmp_path, script):
    for package in ("spinlens", "_spinlens_launcher"):
        shutil.copytree(PACKAGES / package, tmp_path / package)
    for binary in [*tmp_path.glob("spinlens/_core.*.so"), tmp_path / "_spinlens_launcher/spinlens"]:
        binary.write_bytes(binary.read_bytes().replace(b"libgomp.so.1", b"libgomp.so.0"))
    message = run_python(script, packages=tmp_path, check=False).stderr
    assert "libgomp.so.0" in message
    assert "apt-get install libgomp1\n" in message
