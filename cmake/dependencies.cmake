# Finds every library, and names all those that are missing or too old in one message.
# docs/installing.md has the same table for users.

# Stops the configuration if any library so far was not found.
function(spinlens_stop_if_missing)
  if(missing_libraries)
    list(JOIN missing_libraries "\n  " libraries)
    list(JOIN missing_from_debian " " debian)
    list(JOIN missing_from_conda " " conda)
    message(FATAL_ERROR "spinlens needs these, which are missing or too old:\n  ${libraries}\n"
                        "On Debian or Ubuntu:\n  sudo apt-get install ${debian}\n"
                        "With conda:\n  conda install -c conda-forge ${conda}\n"
                        "If they are installed elsewhere, add their prefix to CMAKE_PREFIX_PATH.")
  endif()
endfunction()

# Records the outcome of a lookup that has set <prefix>_FOUND and <prefix>_VERSION.
macro(spinlens_note prefix name least debian conda)
  if(${prefix}_FOUND)
    message(STATUS "Found ${name} ${${prefix}_VERSION}")
  else()
    if("${least}" STREQUAL "")
      list(APPEND missing_libraries "${name}")
    else()
      list(APPEND missing_libraries "${name} ${least} or newer")
    endif()
    list(APPEND missing_from_debian ${debian})
    list(APPEND missing_from_conda ${conda})
  endif()
endmacro()

# A library that CMake knows. Further arguments go to find_package.
macro(spinlens_find package least debian conda)
  find_package(${package} ${least} QUIET ${ARGN})
  spinlens_note(${package} ${package} "${least}" "${debian}" "${conda}")
endmacro()

# A library that pkg-config knows, as the target PkgConfig::<prefix>.
macro(spinlens_find_module prefix module least debian conda)
  pkg_check_modules(${prefix} QUIET IMPORTED_TARGET ${module}>=${least})
  spinlens_note(${prefix} ${module} ${least} "${debian}" "${conda}")
endmacro()

# Conda's compiler goes with conda's libraries, but CMake would look in /usr first.
set(conda_prefix "$ENV{CONDA_PREFIX}")
cmake_path(IS_PREFIX conda_prefix "${CMAKE_CXX_COMPILER}" compiler_is_from_conda)
if(conda_prefix AND compiler_is_from_conda)
  list(PREPEND CMAKE_SYSTEM_PREFIX_PATH ${conda_prefix})
endif()

spinlens_find(PkgConfig "" pkg-config pkg-config)
spinlens_stop_if_missing()

# The last three columns are the least version, Debian's package and conda-forge's.
spinlens_find_module(CFITSIO cfitsio   3.47   libcfitsio-dev               cfitsio)
spinlens_find_module(FFTW3   fftw3     3.3    libfftw3-dev                 fftw)
spinlens_find_module(HWY     libhwy    1.0.3  libhwy-dev                   libhwy)
spinlens_find_module(PNG     libpng    1.6.22 libpng-dev                   libpng)
spinlens_find_module(XXHASH  libxxhash 0.8    libxxhash-dev                xxhash)
spinlens_find(Boost                    1.74   libboost-program-options-dev libboost-devel
              CONFIG COMPONENTS program_options)
spinlens_find(fmt                      9      libfmt-dev                   fmt)
spinlens_find(HDF5                     1.10.7 libhdf5-dev                  hdf5 COMPONENTS C)
spinlens_find(nlohmann_json            3.9    nlohmann-json3-dev           nlohmann_json)
spinlens_find(OpenMP                   ""     g++                          cxx-compiler COMPONENTS CXX)
spinlens_find(yaml-cpp                 0.7    libyaml-cpp-dev              yaml-cpp)
spinlens_find(ZLIB                     1.2.11 zlib1g-dev                   zlib)
find_package(Threads REQUIRED)
find_package(Iconv REQUIRED)

if(SPINLENS_TESTS)
  spinlens_find(doctest                2.4    doctest-dev                  doctest)
  spinlens_find(rapidcheck             ""     librapidcheck-dev            rapidcheck)
endif()

if(SPINLENS_PYTHON)
  # The last component is set only for a wheel that is to use Python's stable ABI.
  spinlens_find(Python                 3.10   python3-dev                  python
                COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
endif()

# The header of a parallel HDF5 includes mpi.h, even in a program that never calls MPI.
if(HDF5_FOUND AND (HDF5_IS_PARALLEL OR HDF5_PROVIDES_PARALLEL))
  set(hdf5_needs_mpi ON)
endif()
if(SPINLENS_MPI OR hdf5_needs_mpi)
  find_package(MPI QUIET COMPONENTS C)
  if(hdf5_needs_mpi)
    spinlens_note(MPI_C "MPI (for the parallel HDF5)" "" libopenmpi-dev openmpi)
  elseif(MPI_C_FOUND OR NOT SPINLENS_MPI STREQUAL "AUTO")
    spinlens_note(MPI_C MPI "" libopenmpi-dev openmpi)
  else()
    message(STATUS "Found no MPI, so a campaign runs on one node or in shards")
  endif()
endif()

spinlens_stop_if_missing()

if(MPI_C_FOUND)
  # Only MPI's C library is linked.
  target_compile_definitions(MPI::MPI_C INTERFACE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()
if(hdf5_needs_mpi)
  target_link_libraries(HDF5::HDF5 INTERFACE MPI::MPI_C)
endif()

# yaml-cpp's target gained its namespace in 0.8.
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp ALIAS yaml-cpp)
endif()
