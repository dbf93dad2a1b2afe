"""Uses an installed wheel beside h5py, healpy and pyFFTW, which have their own copies of libraries.

The arguments are those four packages, in the order in which to import them.
"""

import importlib
import importlib.metadata
import os
import subprocess
import sys
import tempfile
from pathlib import Path

for name in sys.argv[1:]:
    importlib.import_module(name)

import h5py  # noqa: E402
import healpy  # noqa: E402
import numpy as np  # noqa: E402
import pyfftw  # noqa: E402
import spinlens  # noqa: E402

CONFIG = {
    "lmax": 64,
    "lmax_buffer": 32,
    "campaign": {"seed": 3, "count": 2},
    "output": {"products": ["lensed_map", "phi_alm", "lensed_cl"]},
}


def command(*words, status=0, env=None):
    program = Path(sys.executable).with_name("spinlens")
    done = subprocess.run([program, *words], capture_output=True, text=True, env=env)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def check_the_command():
    Path("sky.yaml").write_text(repr(CONFIG))
    for shard in ("0/2", "1/2"):
        command("run", "sky.yaml", "--shard", shard)
    command("run", "sky.yaml", "--set", "output.format=fits", "--set", "output.directory=fits")
    command("plot", "output/sim_00001.h5", "--output", "sky.png")
    assert Path("sky.png").read_bytes().startswith(b"\x89PNG")
    command("validate", "output", "--report", "report.html")
    # Each of these errors is an exception that another library throws.
    assert "--shrad" in command("run", "sky.yaml", "--shrad", status=2)
    Path("broken.yaml").write_text("lmax: [")
    assert "broken.yaml" in command("run", "broken.yaml", status=2)
    two_tasks = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_NTASKS": "2", "SLURM_PROCID": "1"}
    assert "without MPI" in command("run", "sky.yaml", status=2, env=two_tasks)


def check_the_instruction_set():
    """A wheel asks the processor itself, and must find what the kernel does."""
    flags = Path("/proc/cpuinfo").read_text().split()
    sets = {"avx512vl": "avx512", "avx2": "avx2", "aes": "sse4"}
    best = next((name for flag, name in sets.items() if flag in flags), "portable")
    assert f"({best})" in command("--version")


def check_the_package():
    """Each side reads the other's files, through its own copy of the library."""
    sky = spinlens.Simulator(CONFIG).realization(1)
    with h5py.File("output/sim_00001.h5") as file:
        assert np.array_equal(file["lensed_map/data"], sky["lensed_map"])
        for given in ("output/sim_00001.h5", "phi.fits"):
            if given == "phi.fits":
                healpy.write_alm(given, sky["phi_alm"])
            read = spinlens.Simulator(CONFIG | {"input": {"phi_alm": given}}).realization(0)
            assert np.array_equal(read["phi_alm"], sky["phi_alm"])
    from_fits = healpy.read_map("fits/sim_00001_lensed_map.fits", field=None)
    assert np.array_equal(from_fits, sky["lensed_map"])

    phi = sky["phi_alm"]
    theirs = healpy.alm2map(phi, 32)
    assert abs(spinlens.alm2map(phi, spinlens.Healpix(32)) - theirs).max() < 1e-6 * theirs.std()

    # pyFFTW measures plans on two threads, which changes the wisdom of the FFTW that it uses.
    rings = spinlens.Equiangular(130, 360)
    before = spinlens.alm2map(phi, rings)
    spectrum = pyfftw.builders.rfft(before.copy(), threads=2, planner_effort="FFTW_MEASURE")()
    assert np.allclose(spectrum, np.fft.rfft(before), rtol=0, atol=1e-12 * abs(spectrum).max())
    wisdom = pyfftw.export_wisdom()
    assert np.array_equal(spinlens.alm2map(phi, spinlens.Equiangular(130, 360)), before)
    assert pyfftw.export_wisdom() == wisdom


def check_the_licences():
    files = importlib.metadata.files("spinlens")
    folder = next(file for file in files if file.match("bundled/README.txt")).locate().parent
    for name, words in {
        "fftw/COPYRIGHT": "Matteo Frigo",
        "fftw/COPYING": "GNU GENERAL PUBLIC LICENSE",
        "hdf5/COPYING": "The HDF Group",
        "libgomp/COPYING3": "GNU GENERAL PUBLIC LICENSE",
        "libgomp/RUNTIME.LIBRARY.EXCEPTION": "GCC RUNTIME LIBRARY EXCEPTION",
        "nanobind/LICENSE": "Redistribution",
        "nanobind/ext/robin_map/LICENSE": "MIT License",
    }.items():
        assert words in (folder / name).read_text(), name


with tempfile.TemporaryDirectory() as scratch:
    os.chdir(scratch)
    check_the_command()
    check_the_instruction_set()
    check_the_package()
    check_the_licences()
extension, c_library = Path(spinlens._core.__file__).name, os.confstr("CS_GNU_LIBC_VERSION")
print(f"Python {sys.version.split()[0]} runs {extension} on {c_library}")
