"""Makes wheels self-contained, by copying in the libraries that they need and their licences.

`./run.sh wheel` runs this. The licences come from Debian's packages, so it needs dpkg.
"""

import argparse
import importlib.metadata
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# The rest of what is compiled in, such as Boost.Math, has the licence of a bundled library.
HEADER_PACKAGES = ["nlohmann-json3-dev"]
COMMON_LICENCES = Path("/usr/share/common-licenses")
INDEX_HEADING = """\
This wheel holds the libraries below, from the build machine's packages, under new file names.
Each has its licence in a file of its name. The common licences that those files refer to are in
common-licenses/. `apt-get source NAME=VERSION` fetches a library's source.

"""


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def unpack(wheel: Path, folder: Path) -> Path:
    run("wheel", "unpack", "--dest", folder, wheel)
    return next(folder.iterdir())


def linked_libraries(tree: Path) -> dict[str, Path]:
    """The files that the extension and the command load, by their names."""
    listing = run("ldd", *tree.glob("spinlens/*.so"), tree / "_spinlens_launcher/spinlens")
    files = [Path(path).resolve() for path in re.findall(r"=> (/.*) \(0x", listing)]
    return {file.name: file for file in files}


def package_of(library: Path) -> str:
    # dpkg may know a file in /usr/lib by the older name /lib.
    names = [str(library), str(library).removeprefix("/usr")]
    owners = subprocess.run(["dpkg-query", "--search", *names], capture_output=True, text=True)
    if not owners.stdout:
        sys.exit(f"The licence of {library} is unknown, since no Debian package holds that file.")
    return owners.stdout.partition(": ")[0]


def write_debian_licences(packages: set[str], folder: Path) -> list[str]:
    """Returns NAME=VERSION for the source of each package."""
    (folder / "common-licenses").mkdir(parents=True)
    fields = "${Package} ${source:Package} ${source:Version}\n"
    sources = set()
    for line in run("dpkg-query", "--show", "--showformat", fields, *packages).splitlines():
        package, source, version = line.split()
        sources.add(f"{source}={version}")
        text = Path("/usr/share/doc", package, "copyright").read_bytes()
        (folder / f"{source}.txt").write_bytes(text)
        for common in COMMON_LICENCES.iterdir():
            if f"common-licenses/{common.name}".encode() in text:
                shutil.copyfile(common, folder / "common-licenses" / common.name)
    return sorted(sources)


def write_nanobind_licences(folder: Path) -> None:
    """nanobind is compiled into the extension, and robin-map with it."""
    nanobind = importlib.metadata.distribution("nanobind")
    files = {file.name: file for file in nanobind.files or []}
    (folder / "nanobind.txt").write_text(files["LICENSE"].read_text())
    notice, end, _ = files["robin_map.h"].read_text().partition("*/\n")
    (folder / "robin-map.txt").write_text(notice + end)


def bundle(wheel: Path, output: Path, scratch: Path) -> None:
    libraries = linked_libraries(unpack(wheel, scratch / "plain"))
    if any(name.startswith("libmpi") for name in libraries):
        sys.exit("A wheel cannot hold MPI, which a parallel HDF5 needs. Install libhdf5-dev.")
    run("auditwheel", "repair", "--wheel-dir", scratch, wheel)
    tree = unpack(next(scratch.glob("*.whl")), scratch / "repaired")

    # auditwheel puts a digest into the name of each library that it copies.
    bundled = [re.sub(r"-[0-9a-f]{8}\.", ".", file.name) for file in tree.glob("spinlens.libs/*")]
    packages = {package_of(libraries[name]) for name in bundled} | set(HEADER_PACKAGES)
    folder = next(tree.glob("*.dist-info")) / "licenses/bundled"
    sources = write_debian_licences(packages, folder)
    write_nanobind_licences(folder)
    listed = [*sources, "nanobind, from PyPI", "robin-map, which is part of nanobind"]
    (folder / "README.txt").write_text(INDEX_HEADING + "\n".join(listed) + "\n")

    output.mkdir(parents=True, exist_ok=True)
    print(run("wheel", "pack", "--dest-dir", output, tree), end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheels", nargs="+", type=Path)
    parser.add_argument("--output", type=Path, required=True, help="the folder for the results")
    arguments = parser.parse_args()
    for wheel in arguments.wheels:
        with tempfile.TemporaryDirectory() as scratch:
            bundle(wheel, arguments.output, Path(scratch))


if __name__ == "__main__":
    main()
