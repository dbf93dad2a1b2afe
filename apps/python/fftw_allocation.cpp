// FFTW aborts where it cannot allocate. The linker sends the allocations of the extension's own
// FFTW through here, so that Python gets a MemoryError instead.

#include <cstddef>
#include <new>

extern "C" {

void* __real_fftw_kernel_malloc(std::size_t bytes);

void* __wrap_fftw_kernel_malloc(std::size_t bytes) {
  void* memory = __real_fftw_kernel_malloc(bytes);
  if (memory == nullptr && bytes > 0) throw std::bad_alloc();
  return memory;
}
}
