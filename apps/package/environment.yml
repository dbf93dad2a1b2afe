# What a wheel is compiled with and bundles. `./run.sh wheel` creates this environment.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - sysroot_linux-64=2.28
  - gxx=12
  - binutils
  - ccache
  - cmake
  - ninja
  - pkg-config

  # Later builds of these need a newer libstdc++ than manylinux_2_28 has.
  - boost-cpp=1.78
  - fmt=9.1
  - yaml-cpp-static=0.8
  # The last build that has libfftw3.a, from which the extension gets an FFTW of its own.
  - fftw=3.3.10=nompi_*_103
  # Later versions of these bring more network libraries, which would all be bundled.
  - cfitsio=4.4
  - hdf5=1.14.3=nompi_*
  - libcurl=8.8
  - libhwy=1.1
  - libpng
  - nlohmann_json
  - xxhash
  - zlib

  # For bundle.py
  - python=3.12
  - auditwheel>=6
  - nanobind
  - patchelf
  - wheel
