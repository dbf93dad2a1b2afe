file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_core STATIC ${sources})
add_library(spinlens::core ALIAS spinlens_core)
target_compile_features(spinlens_core PUBLIC cxx_std_20)
target_include_directories(spinlens_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                         PRIVATE src)
target_link_libraries(spinlens_core PRIVATE fmt::fmt OpenMP::OpenMP_CXX PkgConfig::FFTW3 PkgConfig::HWY)

# The headers that are not installed, for the rest of this project.
add_library(spinlens_core_internal INTERFACE)
target_include_directories(spinlens_core_internal INTERFACE src)
target_link_libraries(spinlens_core_internal INTERFACE spinlens_core)

# Highway compiles each of these once for every instruction set, by having it include itself.
file(GLOB_RECURSE kernels src/*_simd.cpp)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
