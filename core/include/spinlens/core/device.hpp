#pragma once

#include <cstddef>
#include <memory>
#include <string>

// The first GPU that CUDA shows to the process. Its back end is loaded with the first use. Every
// call that needs it throws std::runtime_error with the cause if there is none.
namespace spinlens {

/// Where an operator computes. docs/gpu.md has the details.
enum class Device { cpu, gpu };

/// Loads the back end, if it is the GPU.
void check_device(Device device);

/// Such as "NVIDIA H100 80GB HBM3".
std::string gpu_name();

/// Throws std::runtime_error unless the GPU has this many bytes free.
void check_gpu_memory(std::size_t bytes);

/// The process keeps the GPU's memory that a call has used, for later calls. This gives back all
/// that no plan holds.
void release_gpu_memory();

/// Whether the address lies in the GPU's memory. It is false until the GPU has been used. If it is
/// true, all the work that the process has sent to the GPU is done.
bool is_on_gpu(const void* address);

/// Memory on the GPU, for the arguments and the results of operators.
std::shared_ptr<void> allocate_on_gpu(std::size_t bytes);
void copy_to_gpu(void* to, const void* from, std::size_t bytes);
void copy_from_gpu(void* to, const void* from, std::size_t bytes);

}  // namespace spinlens
