// Runs the GPU's kernels on the host, one thread after another, so that their logic is tested where
// there is no GPU, and under the sanitizers.

#include "core/gpu/runtime.hpp"

#include <fftw3.h>

#include <cstring>
#include <map>
#include <mutex>
#include <vector>

namespace spinlens::gpu {
namespace {

class Emulator final : public Runtime {
 public:
  std::string name() override { return "emulator"; }
  std::size_t free_memory() override { return std::size_t{8} << 30; }

  bool holds(const void* address) override {
    const std::scoped_lock lock(mutex_);
    const auto* byte = static_cast<const char*>(address);
    const auto after = blocks_.upper_bound(byte);
    return after != blocks_.begin() &&
           byte < std::prev(after)->first + std::prev(after)->second.size();
  }

  // All ones are a NaN, which shows a read of what nothing wrote.
  void* allocate(std::size_t bytes) override {
    std::vector<char> block(bytes, static_cast<char>(0xff));
    char* memory = block.data();
    const std::scoped_lock lock(mutex_);
    blocks_[memory] = std::move(block);
    return memory;
  }
  void release(void* memory) noexcept override {
    const std::scoped_lock lock(mutex_);
    blocks_.erase(static_cast<char*>(memory));
  }
  void trim() override {}
  void finish() override {}

  void clear(void* memory, std::size_t bytes) override { std::memset(memory, 0, bytes); }
  void upload(void* to, const void* from, std::size_t bytes) override {
    std::copy_n(static_cast<const char*>(from), bytes, static_cast<char*>(to));
  }
  void download(void* to, const void* from, std::size_t bytes) override { upload(to, from, bytes); }

  void launch(const Kernel& kernel, Index xs, Index ys) override {
    const auto run = [=](const auto& body) {
      for (Index y = ys - 1; y >= 0; --y) {
        for (Index x = 0; x < xs; ++x) body(x, y);
      }
    };
    std::visit(run, kernel);
  }

  void multiply(const PanelProducts& p) override {
    for (Index i = 0; i < p.count; ++i) {
      Number* by_degree = p.by_degree + i * p.panel_size;
      Number* by_k = p.by_k + i * p.panel_size;
      std::fill_n(p.is_forward ? by_k : by_degree,
                  (p.is_forward ? p.ks : p.degrees) * kPanelColumns, Number{});
      for (Index l = 0; l < p.degrees; ++l) {
        for (Index k = 0; k < p.ks; ++k) {
          const double element = p.matrices[(i * p.degrees + l) * p.stride + k];
          Number* out = p.is_forward ? by_k + k * kPanelColumns : by_degree + l * kPanelColumns;
          Number* in = p.is_forward ? by_degree + l * kPanelColumns : by_k + k * kPanelColumns;
          for (int c = 0; c < kPanelColumns; ++c) out[c] = out[c] + element * in[c];
        }
      }
    }
  }

  // The libraries under test make no plans of FFTW while they use a GPU.
  void fft(FftKind kind, int length, int count, void* in, void* out) override {
    auto* complex_in = static_cast<fftw_complex*>(in);
    auto* complex_out = static_cast<fftw_complex*>(out);
    const int half = length / 2 + 1;
    const std::scoped_lock lock(mutex_);
    fftw_plan plan = nullptr;
    if (kind == FftKind::to_real) {
      plan = fftw_plan_many_dft_c2r(1, &length, count, complex_in, nullptr, 1, half,
                                    static_cast<double*>(out), nullptr, 1, length, FFTW_ESTIMATE);
    } else if (kind == FftKind::from_real) {
      plan = fftw_plan_many_dft_r2c(1, &length, count, static_cast<double*>(in), nullptr, 1, length,
                                    complex_out, nullptr, 1, half, FFTW_ESTIMATE);
    } else {
      plan = fftw_plan_many_dft(
          1, &length, count, complex_in, nullptr, 1, length, complex_out, nullptr, 1, length,
          kind == FftKind::forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    fftw_execute(plan);
    fftw_destroy_plan(plan);
  }

 private:
  std::mutex mutex_;
  std::map<const char*, std::vector<char>> blocks_;
};

}  // namespace
}  // namespace spinlens::gpu

spinlens::gpu::Runtime* spinlens_gpu_runtime(const char* /*stamp*/) {
  static spinlens::gpu::Emulator emulator;
  return &emulator;
}
