"""Threads, forks and Ctrl-C."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spinlens
from package_support import random_potential, random_teb, run_python


def test_python_threads_may_call_at_once():
    simulator = spinlens.Simulator({"lmax": 64, "lmax_buffer": 32})

    def work(i):
        lensed = spinlens.lens(random_teb(50 + i), random_potential(40), spinlens.Healpix(32))
        return np.append(lensed, simulator.realization(i)["lensed_map"])

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(12)))
    assert np.array_equal(together, list(map(work, range(12))))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes_give_the_same_bits_after_the_parent_has_used_threads(method):
    run_python(f"""
        import functools, multiprocessing, numpy, spinlens
        simulator = spinlens.Simulator({{"lmax": 32, "lmax_buffer": 8}})
        realize = functools.partial(simulator.realization, threads=2)
        expected = [realize(i)["lensed_map"] for i in range(3)]
        with multiprocessing.get_context("{method}").Pool(2) as pool:
            results = pool.map_async(realize, range(3)).get(120)
        assert numpy.array_equal([result["lensed_map"] for result in results], expected)
    """)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_interrupts_calls_that_would_take_hours(threads):
    # The signal comes from another Python thread, which can run only while the GIL is released.
    # It waits for the call's own CPU time, so that a busy machine does not bring it too early.
    run_python(f"""
        import signal, threading, time, spinlens
        signal.signal(signal.SIGINT, signal.default_int_handler)
        config = {{"lmax": 1000, "lmax_buffer": 0, "lensing": {{"method": "direct"}}}}
        simulator = spinlens.Simulator(config)
        sky = simulator.realization(0, products=["unlensed_alm", "phi_alm"])
        arguments = sky["unlensed_alm"], sky["phi_alm"], spinlens.Healpix(512)

        def interrupt(start):
            while time.process_time() - time.thread_time() < start + 0.2:
                time.sleep(0.01)
            signal.raise_signal(signal.SIGINT)

        for call in (
            lambda: spinlens.lens(*arguments, method="direct", threads={threads}),
            lambda: simulator.realization(0, threads={threads}),
        ):
            try:
                threading.Thread(target=interrupt, args=[time.process_time()]).start()
                call()
            except KeyboardInterrupt:
                continue
            raise AssertionError("the call ran to its end")
        assert (simulator.realization(0, products="phi_alm")["phi_alm"] == sky["phi_alm"]).all()
    """)
