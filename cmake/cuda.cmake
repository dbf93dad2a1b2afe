# Finds CUDA, if the GPU back end is wanted, and lets programs find that back end when they run.
if(NOT SPINLENS_CUDA)
  return()
endif()

include(CheckLanguage)
find_package(CUDAToolkit 12 QUIET)
if(CUDAToolkit_FOUND AND TARGET CUDA::cublas AND TARGET CUDA::cufft)
  check_language(CUDA)  # It fails where nvcc rejects the C++ compiler.
endif()
if(NOT CMAKE_CUDA_COMPILER)
  set(CUDAToolkit_FOUND FALSE)
endif()

if(CUDAToolkit_FOUND)
  message(STATUS "Found CUDA ${CUDAToolkit_VERSION}")
  # Ampere and Hopper. The driver compiles the last for any later card.
  if(NOT DEFINED ENV{CUDAARCHS})
    set(CMAKE_CUDA_ARCHITECTURES "80-real;90" CACHE STRING "The GPUs to compile for")
  endif()
  enable_language(CUDA)
  # CMake before 3.25.2 does not know this flag.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  list(APPEND CMAKE_BUILD_RPATH ${PROJECT_BINARY_DIR}/lib)
  if(SKBUILD)
    list(APPEND CMAKE_INSTALL_RPATH "$ORIGIN/../spinlens")
  else()
    list(APPEND CMAKE_INSTALL_RPATH "$ORIGIN/../${CMAKE_INSTALL_LIBDIR}")
  endif()
elseif(SPINLENS_CUDA STREQUAL "AUTO")
  message(STATUS "Found no CUDA, so there is no GPU back end")
else()
  message(FATAL_ERROR "The GPU back end needs CUDA 12 or newer, with cuBLAS and cuFFT. "
                      "Put nvcc on the PATH, or name it in CMAKE_CUDA_COMPILER.")
endif()
