#pragma once

// Marks for code that both the C++ compiler and the CUDA compiler read.
#ifdef __CUDACC__
#define SPINLENS_PORTABLE __host__ __device__ __forceinline__
#else
#define SPINLENS_PORTABLE inline
#endif

/// Before a loop over an array that must stay in a GPU's registers.
#ifdef __CUDA_ARCH__
#define SPINLENS_UNROLLED _Pragma("unroll")
#else
#define SPINLENS_UNROLLED
#endif
