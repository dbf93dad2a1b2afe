# The GPU back end. core loads it at run time, so nothing else depends on CUDA.
add_library(spinlens_cuda MODULE runtime.cu)
set_target_properties(spinlens_cuda PROPERTIES CUDA_STANDARD 20 CUDA_EXTENSIONS OFF UNITY_BUILD OFF
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
                      INSTALL_RPATH_USE_LINK_PATH ON COMPILE_OPTIONS "")
target_compile_options(spinlens_cuda PRIVATE --expt-relaxed-constexpr
                       $<$<BOOL:${SPINLENS_WERROR}>:-Werror=all-warnings>)
target_compile_definitions(spinlens_cuda PRIVATE SPINLENS_GPU_STAMP="${gpu_stamp}")
target_include_directories(spinlens_cuda PRIVATE ../include ../src)
target_link_libraries(spinlens_cuda PRIVATE CUDA::cublas CUDA::cufft)

if(SKBUILD)
  install(TARGETS spinlens_cuda LIBRARY DESTINATION spinlens COMPONENT python)
else()
  install(TARGETS spinlens_cuda LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT development)
endif()
