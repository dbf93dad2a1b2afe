"""Makes wheels self-contained, by copying in the libraries that they need and their licences.

`./run.sh wheel` runs this with the Python of the conda environment that has those libraries.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ENVIRONMENT = Path(sys.prefix)
PLATFORM = "manylinux_2_28_x86_64"
# Packages whose headers or archives are compiled in, whether or not a library of theirs is copied.
COMPILED_IN = [
    "boost-cpp",
    "fftw",
    "libhwy",
    "libstdcxx-devel_linux-64",
    "nanobind",
    "nlohmann_json",
    "yaml-cpp-static",
]
INDEX_HEADING = """\
This wheel holds code from the conda-forge packages below. Each has its licence in a folder of its
name. A package's recipe, which is in its own info/recipe, says where its source is.

"""


@dataclass(frozen=True)
class Package:
    name: str
    version: str
    build: str
    licence: str
    libraries: frozenset[str]
    licence_folder: Path


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def installed_packages() -> dict[str, Package]:
    records = [json.loads(file.read_text()) for file in ENVIRONMENT.glob("conda-meta/*.json")]
    return {
        record["name"]: Package(
            record["name"],
            record["version"],
            record["build"],
            record["license"],
            frozenset(file[4:] for file in record["files"] if file.startswith("lib/")),
            Path(record["extracted_package_dir"], "info/licenses"),
        )
        for record in records
    }


def owner(copy: Path, packages: dict[str, Package]) -> str:
    # auditwheel puts a digest into the name of each library that it copies.
    library = re.sub(r"-[0-9a-f]{8}\.", ".", copy.name)
    for package in packages.values():
        if library in package.libraries:
            return package.name
    sys.exit(f"The licence of {library} is unknown, since no package in {ENVIRONMENT} holds it.")


def write_licences(names: set[str], packages: dict[str, Package], folder: Path) -> None:
    index = INDEX_HEADING
    for name in sorted(names):
        package = packages[name]
        index += f"{name} {package.version} ({package.build}): {package.licence}\n"
        if "GCC-exception" in package.licence:
            # GCC's packages install the exception, but lack the licence that it modifies.
            shutil.copytree(ENVIRONMENT / "share/licenses/gcc", folder / name)
            shutil.copy(packages["binutils"].licence_folder / "COPYING3", folder / name)
        else:
            shutil.copytree(package.licence_folder, folder / name)
    (folder / "README.txt").write_text(index)
    # FFTW's package has the text of the licence, which does not name the authors.
    authors = re.findall(r"Copyright .*\n", (ENVIRONMENT / "include/fftw3.h").read_text())
    (folder / "fftw/COPYRIGHT").write_text("".join(authors))


def bundle(wheel: Path, output: Path, scratch: Path) -> None:
    # This fails if anything needs a newer C or C++ library than the platform has.
    repair = ["repair", "--plat", PLATFORM, "--only-plat", "--strip"]
    run("auditwheel", *repair, "--wheel-dir", scratch, wheel)
    run("wheel", "unpack", "--dest", scratch / "tree", next(scratch.glob("*.whl")))
    tree = next((scratch / "tree").iterdir())

    packages = installed_packages()
    names = {owner(copy, packages) for copy in tree.glob("spinlens.libs/*")} | set(COMPILED_IN)
    write_licences(names, packages, next(tree.glob("*.dist-info")) / "licenses/bundled")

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
