"""Makes a training set with one cosmology for each sky, and loads it. It needs CAMB.

    python training_set.py [COUNT] [LMAX]

CAMB writes a table of spectra for each sky into output/training_set, and `spinlens run` puts the
maps beside them. Run it again with a larger COUNT, and only the new skies are made.
"""

import json
import subprocess
import sys
from pathlib import Path

import camb
import numpy as np
import spinlens

COUNT = int(sys.argv[1]) if len(sys.argv) > 1 else 16
LMAX = int(sys.argv[2]) if len(sys.argv) > 2 else 512
FOLDER = Path("output/training_set")
CONFIG = {
    "lmax": LMAX,
    "spectra": {"unlensed": "cl_{index:04d}.txt"},
    "grid": {"nside": 2 ** (LMAX - 1).bit_length()},
    "instrument": {"beam_fwhm_arcmin": 10800 / LMAX, "noise_uk_arcmin": 5},
    "campaign": {"seed": 7, "count": COUNT},
    "output": {"directory": ".", "precision": "float32", "products": ["observed_map", "lensed_cl"]},
}


def parameters_of(index: int) -> tuple[float, float]:
    """The density of cold dark matter and the primordial amplitude, from flat priors."""
    random = np.random.default_rng([7, index])
    return random.uniform(0.10, 0.14), random.uniform(1.8e-9, 2.4e-9)


def write_spectra(index: int, path: Path) -> None:
    """The table must reach lmax + lmax_buffer, which `spinlens check` prints."""
    omch2, amplitude = parameters_of(index)
    reach = LMAX + 2000
    settings = camb.set_params(
        H0=67.4, ombh2=0.0224, omch2=omch2, tau=0.054, As=amplitude, ns=0.965, lmax=reach
    )
    settings.set_for_lmax(reach, lens_potential_accuracy=1)
    powers = camb.get_results(settings).get_cmb_power_spectra(lmax=reach, CMB_unit="muK")
    rows = np.column_stack([range(reach + 1), powers["unlensed_scalar"], powers["lens_potential"]])
    np.savetxt(path, rows[2:], header="L TT EE BB TE PP TP EP")


FOLDER.mkdir(parents=True, exist_ok=True)
for number in range(COUNT):
    if not (table := FOLDER / f"cl_{number:04d}.txt").exists():
        write_spectra(number, table)
(FOLDER / "config.yaml").write_text(json.dumps(CONFIG, indent=2))
subprocess.run([sys.executable, "-m", "spinlens", "run", FOLDER / "config.yaml"], check=True)

campaign = spinlens.Campaign(FOLDER)
maps = campaign.stack("observed_map")
parameters = np.array([parameters_of(index) for index in campaign.indices])
print(f"maps {maps.shape}, parameters {parameters.shape}, on {campaign.grid}")
