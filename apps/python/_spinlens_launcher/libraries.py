"""Names the packages that provide the shared libraries which a binary lacks."""

import re
import subprocess
from pathlib import Path

# By the start of a library's name. These packages bring the library on any release.
DEBIAN_PACKAGES = {
    "libboost_program_options": "libboost-program-options-dev",
    "libcfitsio": "libcfitsio-dev",
    "libfftw3": "libfftw3-dev",
    "libfmt": "libfmt-dev",
    "libgomp": "libgomp1",
    "libhdf5": "libhdf5-dev",
    "libhwy": "libhwy-dev",
    "libmpi": "libopenmpi-dev",
    "libpng": "libpng-dev",
    "libxxhash": "libxxhash-dev",
    "libyaml-cpp": "libyaml-cpp-dev",
    "libz.": "zlib1g",
}


def missing_libraries_message(binary: Path) -> str | None:
    """What to tell the user, or None if nothing is known to be missing."""
    try:
        listing = subprocess.run(["ldd", binary], capture_output=True, check=False).stdout
    except OSError:
        return None
    missing = sorted(set(re.findall(r"(\S+) => not found", listing.decode(errors="replace"))))
    if not missing:
        return None
    message = f"spinlens needs system libraries that are missing: {', '.join(missing)}."
    packages = [
        package
        for start, package in DEBIAN_PACKAGES.items()
        if any(library.startswith(start) for library in missing)
    ]
    if packages:
        message += f"\nOn Debian or Ubuntu: sudo apt-get install {' '.join(packages)}"
    return message + "\nWhere the system has other versions, install spinlens from its source."
