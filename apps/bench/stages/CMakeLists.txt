# `cmake --build build --target stages_benchmark`. It times GCC's OpenMP through the linker.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  add_executable(stages_benchmark EXCLUDE_FROM_ALL main.cpp peak_simd.cpp)
  target_include_directories(stages_benchmark PRIVATE ..)
  target_link_libraries(stages_benchmark PRIVATE spinlens_lensing_internal fmt::fmt PkgConfig::HWY)
  target_link_options(stages_benchmark PRIVATE LINKER:--wrap=GOMP_parallel)
  set_target_properties(stages_benchmark PROPERTIES UNITY_BUILD OFF)
endif()
