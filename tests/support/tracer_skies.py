"""A table of three tracers, and the skies that it gives."""

import numpy as np
import spinlens

LMAX = 200
L = np.arange(LMAX + 1)
PLANCK = {name: cl[: LMAX + 1] for name, cl in spinlens.read_spectra("planck2018").items()}
POWER = {"P": PLANCK["PP"], "cib": 1e3 / (L + 5.0), "xray": 1e-7 + 0 * L, "g": 1e-5 / (L + 9.0)}
CORRELATION = {("P", "cib"): 0.8, ("xray", "P"): -0.5, ("P", "g"): 0.6, ("g", "cib"): 0.7}
TABLE = {"l": L} | {f"{name}x{name}": POWER[name] for name in list(POWER)[1:]}
TABLE |= {f"{a}x{b}": r * np.sqrt(POWER[a] * POWER[b]) for (a, b), r in CORRELATION.items()}


def made(table=TABLE, products=("tracer_alm", "phi_alm"), index=0, **keys):
    config = {"lmax": LMAX, "lmax_buffer": 0, "spectra.tracers": table}
    dotted = {key.replace("__", "."): value for key, value in keys.items()}
    return spinlens.Simulator(config | dotted).realization(index, products=products)


def save(path, table, **options):
    np.savetxt(path, np.transpose(list(table.values())), header=" ".join(table), **options)
    return str(path)
