#pragma once

#include <cstddef>
#include <string>
#include <variant>

#include "core/gpu/kernels/pixel_kernels.hpp"
#include "core/gpu/kernels/row_kernels.hpp"

namespace spinlens::gpu {

using Kernel =
    std::variant<FindLargest<unsigned long long>, FindLargest<unsigned>, LoadAlm<double>,
                 LoadAlm<float>, StoreAlm<double>, StoreAlm<float>, SumPower<double>,
                 SumPower<float>, MixPair, Sweep<false>, Sweep<true>, FillMatrices, TakeGradient,
                 JoinColumns, SplitRows, AddRows, StoreRows<double>, StoreRows<float>, LoadRows,
                 Trace, Transport, WeighRings, CopyMap<double>, CopyMap<float>,
                 Interpolate<8, float>, Interpolate<8, double>, Interpolate<12, double>,
                 Interpolate<16, double>, CountStencils, Spread<8>, Spread<12>, Spread<16>>;

/// Products of matrices with as many neighbouring panels. Forward they set `by_k`, and the adjoint
/// sets `by_degree`.
struct PanelProducts {
  bool is_forward;
  int count, degrees, ks;
  /// (count, degrees, stride)
  const double* matrices;
  int stride;
  Number *by_degree, *by_k;
  Index panel_size;
};

/// As in FFTW, none is normalized. The real ones may overwrite their input.
enum class FftKind { forward, backward, to_real, from_real };

/// All that the engine asks of a GPU, which a library of its own provides. Each thread has a queue:
/// its calls take effect in order, and other threads see their results after `finish`. Failures
/// throw std::runtime_error.
class Runtime {
 public:
  virtual ~Runtime() = default;

  [[nodiscard]] virtual std::string name() = 0;
  [[nodiscard]] virtual std::size_t free_memory() = 0;
  /// As is_on_gpu.
  [[nodiscard]] virtual bool holds(const void* address) = 0;

  /// Null if there is no room.
  virtual void* allocate(std::size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  /// Gives back to the system what has been released.
  virtual void trim() = 0;
  virtual void clear(void* memory, std::size_t bytes) = 0;
  /// Both are done with the host's memory when they return.
  virtual void upload(void* to, const void* from, std::size_t bytes) = 0;
  virtual void download(void* to, const void* from, std::size_t bytes) = 0;
  virtual void finish() = 0;

  virtual void launch(const Kernel& kernel, Index xs, Index ys = 1) = 0;
  virtual void multiply(const PanelProducts& products) = 0;
  /// Of `count` rows that follow one another.
  virtual void fft(FftKind kind, int length, int count, void* in, void* out) = 0;
};

/// Loads the library, the first time.
Runtime& runtime();

}  // namespace spinlens::gpu

/// The library's entry. The runtime lasts as long as the process. `stamp` is a hash of the headers
/// that the two sides share, which the build defines as SPINLENS_GPU_STAMP.
extern "C" spinlens::gpu::Runtime* spinlens_gpu_runtime(const char* stamp);
