cmake_minimum_required(VERSION 3.22)
# HDF5's lookup needs C.
project(spinlens VERSION 0.3.0 LANGUAGES C CXX)

option(SPINLENS_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(SPINLENS_PYTHON "Build the Python package into python/ of the build directory" OFF)
set(SPINLENS_MPI AUTO CACHE STRING "Run campaigns under MPI: ON, OFF, or AUTO for where found")
set(SPINLENS_CUDA AUTO CACHE STRING "Build the GPU back end: ON, OFF, or AUTO for where CUDA is found")
option(SPINLENS_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Without contraction a multiply-add is fused only where the source says so, which keeps the bits
# of a result independent of how the compiler inlines and unrolls.
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off -fno-math-errno
                    $<$<BOOL:${SPINLENS_WERROR}>:-Werror>)

# Kernels are compiled only for the instruction sets that simd.cpp names, whichever others a newer
# Highway knows. They keep vectors in arrays, which rules out those of unknown width, such as SVE.
add_compile_definitions(HWY_COMPILE_ALL_ATTAINABLE
    "HWY_DISABLED_TARGETS=(~(HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_EMU128|HWY_SCALAR))")

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/cuda.cmake)

add_subdirectory(core)
add_subdirectory(lensing)
add_subdirectory(config)
add_subdirectory(apps)
if(SPINLENS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
