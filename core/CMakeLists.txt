file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_core STATIC ${sources})
add_library(spinlens::core ALIAS spinlens_core)
target_compile_features(spinlens_core PUBLIC cxx_std_20)
target_include_directories(spinlens_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                         PRIVATE src)
target_link_libraries(spinlens_core PRIVATE fmt::fmt OpenMP::OpenMP_CXX PkgConfig::FFTW3 PkgConfig::HWY
                                            ${CMAKE_DL_LIBS})

# Kernels pass their arguments to the GPU's library as they lie in memory, so it must have been
# built from the same headers.
file(GLOB shared_with_gpu CONFIGURE_DEPENDS src/core/gpu/runtime.hpp src/core/gpu/kernels/*.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${shared_with_gpu})
set(gpu_stamp ${PROJECT_VERSION})
foreach(header IN LISTS shared_with_gpu)
  file(MD5 ${header} hash)
  string(MD5 gpu_stamp ${gpu_stamp}${hash})
endforeach()
set_source_files_properties(src/core/gpu/runtime.cpp PROPERTIES
                            COMPILE_DEFINITIONS SPINLENS_GPU_STAMP="${gpu_stamp}")
if(CUDAToolkit_FOUND)
  add_subdirectory(cuda)
  target_link_options(spinlens_core INTERFACE
                      $<INSTALL_INTERFACE:LINKER:-rpath,$<INSTALL_PREFIX>/${CMAKE_INSTALL_LIBDIR}>)
endif()

# The headers that are not installed, for the rest of this project.
add_library(spinlens_core_internal INTERFACE)
target_include_directories(spinlens_core_internal INTERFACE src)
target_link_libraries(spinlens_core_internal INTERFACE spinlens_core)

# Highway compiles each of these once for every instruction set, by having it include itself.
file(GLOB_RECURSE kernels src/*_simd.cpp)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
