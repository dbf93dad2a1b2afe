"""The package beside other users of FFTW, and in a process that may start few threads."""

from pathlib import Path

import pytest
import spinlens
from package_support import run_python

own_fftw = pytest.mark.skipif(
    b"fftw_wisdom" not in Path(spinlens._core.__file__).read_bytes(),
    reason="the extension was built without an FFTW of its own",
)


@own_fftw
def test_another_user_of_fftw_changes_no_bit_and_loses_no_wisdom():
    code = """
        import ctypes, hashlib, os, signal, sys, threading
        fftw = ctypes.CDLL("libfftw3.so.3", ctypes.RTLD_GLOBAL)
        fftw.fftw_plan_dft_1d.restype = ctypes.c_void_p
        fftw.fftw_export_wisdom_to_string.restype = ctypes.c_char_p
        import numpy as np, spinlens
        from package_support import random_teb

        def bits(nphi):
            maps = spinlens.alm2map(random_teb(20), spinlens.Equiangular(22, nphi), threads=1)
            return hashlib.sha256(maps).hexdigest()

        def measure(lengths):
            for length in lengths:
                data = np.zeros((2, length), complex)
                fftw.fftw_plan_dft_1d(length, data[0].ctypes, data[1].ctypes, 1, 0)

        if {beside}:
            threaded = ctypes.CDLL("libfftw3_threads.so.3")
            threaded.fftw_init_threads()
            threaded.fftw_plan_with_nthreads(4)
            planner = threading.Thread(target=measure, args=[range(41, 65)])
            planner.start()
        print([bits(nphi) for nphi in [*range(41, 200), 16384, 65536]], flush=True)
        if {beside}:
            planner.join()
            assert fftw.fftw_export_wisdom_to_string().count(b"\\n") > 24
        if os.fork() == 0:
            signal.alarm(120)
            print(bits(65536), bits(131072), flush=True)
            os._exit(0)
        sys.exit(os.wait()[1] != 0)
    """
    alone, beside = (run_python(code.format(beside=flag)).stdout for flag in (False, True))
    assert alone == beside


@pytest.mark.parametrize("stack", [None, "64M"])
def test_threads_that_cannot_start_raise_an_exception(stack):
    printed = run_python(
        """
        import resource, numpy as np, spinlens
        from package_support import random_teb
        teb, grid = random_teb(100), spinlens.Healpix(32)
        expected = spinlens.alm2map(teb, grid, threads=1)
        mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 200 * 2**20, resource.RLIM_INFINITY))
        try:
            spinlens.alm2map(teb, grid, threads=THREADS)
        except RuntimeError as error:
            print(error)
        assert np.array_equal(spinlens.alm2map(teb, grid, threads=2), expected)
        """.replace("THREADS", "8" if stack else "256"),
        env={"OMP_STACKSIZE": stack} if stack else {},
    ).stdout
    assert "fewer threads" in printed and "ulimit -v" in printed


@own_fftw
@pytest.mark.parametrize("spare_megabytes", [14, 20, 286, 396])
def test_threads_that_leave_too_little_memory_raise_an_exception(spare_megabytes):
    printed = run_python(
        f"""
        import resource, spinlens
        simulator = spinlens.Simulator({{"lmax": 150, "lmax_buffer": 50}})
        mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        limit = mapped + (63 * 8 + {spare_megabytes}) * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))
        try:
            simulator.realization(0, threads=64)
        except (MemoryError, RuntimeError):
            pass
        print("alive")
        """,
        env={"OMP_STACKSIZE": "8M"},
    ).stdout
    assert printed == "alive\n"
