# The same tests run on the GPU, where there is one, and always on an emulator of its runtime.
spinlens_add_tests(gpu spinlens_lensing_internal)
set_tests_properties(gpu PROPERTIES SKIP_REGULAR_EXPRESSION "The GPU's tests are skipped")
if(TARGET spinlens_cuda)
  add_dependencies(test_gpu spinlens_cuda)
endif()

add_library(spinlens_gpu_emulator MODULE emulator/runtime.cpp)
target_include_directories(spinlens_gpu_emulator PRIVATE ${PROJECT_SOURCE_DIR}/core/include
                                                         ${PROJECT_SOURCE_DIR}/core/src)
target_link_libraries(spinlens_gpu_emulator PRIVATE PkgConfig::FFTW3)
set_target_properties(spinlens_gpu_emulator PROPERTIES
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
add_dependencies(test_gpu spinlens_gpu_emulator)
add_test(NAME emulated_gpu COMMAND test_gpu)
set_tests_properties(emulated_gpu PROPERTIES
                     ENVIRONMENT SPINLENS_GPU_LIBRARY=$<TARGET_FILE:spinlens_gpu_emulator>)
