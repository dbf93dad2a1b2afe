#include "core/gpu/runtime.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <atomic>
#include <stdexcept>

#include <spinlens/core/device.hpp>
#include <spinlens/core/machine.hpp>

namespace spinlens {
namespace {

std::atomic<gpu::Runtime*> loaded_runtime{nullptr};

gpu::Runtime* load_runtime() {
  const std::string given = environment_text("SPINLENS_GPU_LIBRARY");
  void* library = dlopen(given.empty() ? "libspinlens_cuda.so" : given.c_str(), RTLD_NOW);
  void* entry = library != nullptr ? dlsym(library, "spinlens_gpu_runtime") : nullptr;
  if (entry == nullptr) {
    throw std::runtime_error(fmt::format(
        "the GPU back end cannot be loaded ({}). It is built only where CMake finds CUDA 12 or "
        "later, and needs cuBLAS and cuFFT. Build spinlens there, or use the CPU",
        dlerror()));
  }
  return reinterpret_cast<decltype(&spinlens_gpu_runtime)>(entry)(SPINLENS_GPU_STAMP);
}

[[noreturn]] void refuse_memory(std::size_t bytes) {
  throw std::runtime_error(fmt::format(
      "this needs {:.2f} GB on the GPU, but the {} has {:.2f} GB free. Free some of its memory, "
      "lower the band limit, or use the CPU",
      1e-9 * static_cast<double>(bytes), gpu_name(),
      1e-9 * static_cast<double>(gpu::runtime().free_memory())));
}

}  // namespace

gpu::Runtime& gpu::runtime() {
  if (loaded_runtime == nullptr) loaded_runtime = load_runtime();
  return *loaded_runtime;
}

void check_device(Device device) {
  if (device == Device::gpu) gpu::runtime();
}

std::string gpu_name() { return gpu::runtime().name(); }

void check_gpu_memory(std::size_t bytes) {
  if (bytes > gpu::runtime().free_memory()) refuse_memory(bytes);
}

void release_gpu_memory() {
  if (loaded_runtime != nullptr) gpu::runtime().trim();
}

bool is_on_gpu(const void* address) {
  return loaded_runtime != nullptr && address != nullptr && gpu::runtime().holds(address);
}

std::shared_ptr<void> allocate_on_gpu(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  void* memory = gpu::runtime().allocate(bytes);
  if (memory == nullptr) refuse_memory(bytes);
  return {memory, [](void* own) { gpu::runtime().release(own); }};
}

void copy_to_gpu(void* to, const void* from, std::size_t bytes) {
  gpu::runtime().upload(to, from, bytes);
}

void copy_from_gpu(void* to, const void* from, std::size_t bytes) {
  gpu::runtime().download(to, from, bytes);
}

}  // namespace spinlens
