// The GPU back end on CUDA, cuBLAS and cuFFT. Each host thread has a stream of its own.

#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <cufft.h>

#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "core/gpu/runtime.hpp"

namespace spinlens::gpu {
namespace {

[[noreturn]] void fail(const std::string& step, const std::string& cause) {
  throw std::runtime_error("the GPU failed to " + step + ": " + cause);
}
void check(cudaError_t status, const char* step) {
  if (status != cudaSuccess) fail(step, cudaGetErrorString(status));
}
void check(cublasStatus_t status, const char* step) {
  if (status != CUBLAS_STATUS_SUCCESS) fail(step, cublasGetStatusString(status));
}
void check(cufftResult status, const char* step) {
  if (status != CUFFT_SUCCESS) fail(step, "cuFFT's error " + std::to_string(status));
}

// Another library may have pointed the thread at another GPU, and expects to find it so.
class OnFirstGpu {
 public:
  OnFirstGpu() {
    if (cudaGetDevice(&before_) == cudaSuccess && before_ != 0) cudaSetDevice(0);
  }
  OnFirstGpu(const OnFirstGpu&) = delete;
  OnFirstGpu& operator=(const OnFirstGpu&) = delete;
  ~OnFirstGpu() {
    if (before_ != 0) cudaSetDevice(before_);
  }

 private:
  int before_ = 0;
};

constexpr int kBlockThreads = 128;

// A kernel that reads along one axis and writes along the other gets warps that span both.
template <class Body>
constexpr int kBlockWidth = requires {
  Body::kTransposes;
}
? 8 : kBlockThreads;

template <class Body>
__global__ void __launch_bounds__(kBlockThreads)
    run(const __grid_constant__ Body body, Index xs, Index ys, unsigned blocks_along) {
  constexpr int kWidth = kBlockWidth<Body>;
  const Index x = Index{blockIdx.x % blocks_along} * kWidth + threadIdx.x % kWidth;
  const Index y =
      Index{blockIdx.x / blocks_along} * (kBlockThreads / kWidth) + threadIdx.x / kWidth;
  if (x < xs && y < ys) body(x, y);
}

class CudaRuntime final : public Runtime {
 public:
  CudaRuntime() {
    int count = 0;
    if (const cudaError_t status = cudaGetDeviceCount(&count); status != cudaSuccess) {
      throw std::runtime_error(std::string("no GPU can be used (") + cudaGetErrorString(status) +
                               "). Check nvidia-smi and CUDA_VISIBLE_DEVICES, or use the CPU");
    }
    const OnFirstGpu first;
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, 0), "describe itself");
    name_ = properties.name;
    cudaFuncAttributes attributes{};
    check(cudaFuncGetAttributes(&attributes, run<Trace>),
          "load its kernels, which CMAKE_CUDA_ARCHITECTURES must cover");
    cudaMemPoolProps pool{};
    pool.allocType = cudaMemAllocationTypePinned;
    pool.location = {cudaMemLocationTypeDevice, 0};
    check(cudaMemPoolCreate(&pool_, &pool), "make a pool of memory");
    auto keep_all = ~std::uint64_t{0};
    check(cudaMemPoolSetAttribute(pool_, cudaMemPoolAttrReleaseThreshold, &keep_all),
          "make a pool of memory");
    check(cublasCreate(&blas_), "start cuBLAS");
    check(cublasSetStream(blas_, cudaStreamPerThread), "start cuBLAS");
  }

  std::string name() override { return name_; }

  std::size_t free_memory() override {
    const OnFirstGpu first;
    std::size_t free = 0, total = 0;
    std::uint64_t reserved = 0, used = 0;
    check(cudaMemGetInfo(&free, &total), "report its memory");
    cudaMemPoolGetAttribute(pool_, cudaMemPoolAttrReservedMemCurrent, &reserved);
    cudaMemPoolGetAttribute(pool_, cudaMemPoolAttrUsedMemCurrent, &used);
    return free + (reserved - used);
  }

  bool holds(const void* address) override {
    const OnFirstGpu first;
    cudaPointerAttributes place{};
    if (cudaPointerGetAttributes(&place, address) != cudaSuccess) return false;
    if (place.type != cudaMemoryTypeDevice && place.type != cudaMemoryTypeManaged) return false;
    if (place.device != 0) {
      throw std::invalid_argument("an array lies on GPU " + std::to_string(place.device) +
                                  ", but spinlens uses GPU 0. Choose with CUDA_VISIBLE_DEVICES");
    }
    check(cudaDeviceSynchronize(), "finish its work");
    return true;
  }

  void* allocate(std::size_t bytes) override {
    const OnFirstGpu first;
    void* memory = nullptr;
    const cudaError_t status = cudaMallocFromPoolAsync(&memory, bytes, pool_, cudaStreamPerThread);
    cudaGetLastError();
    if (status == cudaErrorMemoryAllocation) return nullptr;
    check(status, "allocate");
    return memory;
  }

  void release(void* memory) noexcept override {
    const OnFirstGpu first;
    cudaFreeAsync(memory, cudaStreamPerThread);
  }

  void trim() override {
    const OnFirstGpu first;
    check(cudaDeviceSynchronize(), "finish its work");
    check(cudaMemPoolTrimTo(pool_, 0), "give back memory");
  }

  void clear(void* memory, std::size_t bytes) override {
    const OnFirstGpu first;
    check(cudaMemsetAsync(memory, 0, bytes, cudaStreamPerThread), "clear memory");
  }

  void upload(void* to, const void* from, std::size_t bytes) override {
    in_pieces(bytes, [&](char* staged, std::size_t at, std::size_t size) {
      std::memcpy(staged, static_cast<const char*>(from) + at, size);
      copy(static_cast<char*>(to) + at, staged, size);
    });
  }

  void download(void* to, const void* from, std::size_t bytes) override {
    in_pieces(bytes, [&](char* staged, std::size_t at, std::size_t size) {
      copy(staged, static_cast<const char*>(from) + at, size);
      std::memcpy(static_cast<char*>(to) + at, staged, size);
    });
  }

  void finish() override {
    const OnFirstGpu first;
    check(cudaStreamSynchronize(cudaStreamPerThread), "finish its work");
  }

  void launch(const Kernel& kernel, Index xs, Index ys) override {
    if (xs == 0 || ys == 0) return;
    const OnFirstGpu first;
    const auto start = [&]<class Body>(const Body& body) {
      const auto along = static_cast<unsigned>((xs - 1) / kBlockWidth<Body> + 1);
      const auto down = static_cast<unsigned>((ys - 1) / (kBlockThreads / kBlockWidth<Body>)+1);
      run<<<along * down, kBlockThreads, 0, cudaStreamPerThread>>>(body, xs, ys, along);
    };
    std::visit(start, kernel);
    check(cudaGetLastError(), "start a kernel");
  }

  // To cuBLAS, a panel's columns are its rows. With a workspace of its own, a product gives the
  // same bits whatever other threads do.
  void multiply(const PanelProducts& p) override {
    constexpr std::size_t kWorkspace = std::size_t{32} << 20;
    constexpr int kWidth = 2 * kPanelColumns;
    const OnFirstGpu first;
    const auto workspace = scratch(kWorkspace);
    const double one = 1, zero = 0;
    const std::scoped_lock lock(libraries_);
    check(cublasSetWorkspace(blas_, workspace.get(), kWorkspace), "multiply");
    check(cublasDgemmStridedBatched(
              blas_, CUBLAS_OP_N, p.is_forward ? CUBLAS_OP_T : CUBLAS_OP_N, kWidth,
              p.is_forward ? p.ks : p.degrees, p.is_forward ? p.degrees : p.ks, &one,
              &(p.is_forward ? p.by_degree : p.by_k)->real, kWidth, 2 * p.panel_size, p.matrices,
              p.stride, Index{p.degrees} * p.stride, &zero,
              &(p.is_forward ? p.by_k : p.by_degree)->real, kWidth, 2 * p.panel_size, p.count),
          "multiply");
  }

  void fft(FftKind kind, int length, int count, void* in, void* out) override {
    const OnFirstGpu first;
    const cufftType type = kind == FftKind::to_real     ? CUFFT_Z2D
                           : kind == FftKind::from_real ? CUFFT_D2Z
                                                        : CUFFT_Z2Z;
    const std::scoped_lock lock(libraries_);
    const auto [plan, bytes] = plan_for(type, length, count);
    const auto workspace = scratch(bytes + 1);
    check(cufftSetWorkArea(plan, workspace.get()), "transform");
    auto* complex_in = static_cast<cufftDoubleComplex*>(in);
    auto* complex_out = static_cast<cufftDoubleComplex*>(out);
    check(type == CUFFT_Z2D ? cufftExecZ2D(plan, complex_in, static_cast<double*>(out))
          : type == CUFFT_D2Z
              ? cufftExecD2Z(plan, static_cast<double*>(in), complex_out)
              : cufftExecZ2Z(plan, complex_in, complex_out,
                             kind == FftKind::forward ? CUFFT_FORWARD : CUFFT_INVERSE),
          "transform");
  }

 private:
  using Plan = std::pair<cufftHandle, std::size_t>;

  std::shared_ptr<void> scratch(std::size_t bytes) {
    void* memory = allocate(bytes);
    if (memory == nullptr) fail("allocate", "its memory is full");
    return {memory, [this](void* own) { release(own); }};
  }

  Plan plan_for(cufftType type, int length, int count) {
    constexpr std::size_t kMostPlans = 64;
    const std::tuple key(type, length, count);
    if (const auto found = plans_.find(key); found != plans_.end()) return found->second;
    if (plans_.size() == kMostPlans) {
      check(cudaDeviceSynchronize(), "finish its work");
      for (const auto& old : plans_) cufftDestroy(old.second.first);
      plans_.clear();
    }
    Plan plan;
    long long size = length;
    check(cufftCreate(&plan.first), "plan an FFT");
    check(cufftSetAutoAllocation(plan.first, 0), "plan an FFT");
    check(cufftMakePlanMany64(plan.first, 1, &size, nullptr, 1, 0, nullptr, 1, 0, type, count,
                              &plan.second),
          "plan an FFT");
    check(cufftSetStream(plan.first, cudaStreamPerThread), "plan an FFT");
    return plans_[key] = plan;
  }

  void copy(void* to, const void* from, std::size_t bytes) {
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, cudaStreamPerThread), "copy");
    check(cudaStreamSynchronize(cudaStreamPerThread), "finish its work");
  }

  // Threads copy through pinned memory of their own, since the driver's would make them take turns.
  template <class Move>
  void in_pieces(std::size_t bytes, const Move& move) {
    constexpr std::size_t kPiece = std::size_t{1} << 20;
    const OnFirstGpu first;
    char* memory = nullptr;
    if (const std::scoped_lock lock(staging_); !idle_pieces_.empty()) {
      memory = idle_pieces_.back();
      idle_pieces_.pop_back();
    }
    if (memory == nullptr) check(cudaMallocHost(&memory, kPiece), "pin memory");
    const std::shared_ptr<char> piece(memory, [this](char* own) {
      const std::scoped_lock lock(staging_);
      idle_pieces_.push_back(own);
    });
    for (std::size_t at = 0; at < bytes; at += kPiece)
      move(memory, at, std::min(kPiece, bytes - at));
  }

  std::string name_;
  cudaMemPool_t pool_{};
  std::mutex libraries_, staging_;
  cublasHandle_t blas_{};
  std::map<std::tuple<cufftType, int, int>, Plan> plans_;
  std::vector<char*> idle_pieces_;
};

}  // namespace
}  // namespace spinlens::gpu

// It is never destroyed, since CUDA may have ended before a destructor would run.
spinlens::gpu::Runtime* spinlens_gpu_runtime(const char* stamp) {
  if (std::strcmp(stamp, SPINLENS_GPU_STAMP) != 0) {
    throw std::runtime_error("libspinlens_cuda.so comes from another version of spinlens");
  }
  static auto* runtime = new spinlens::gpu::CudaRuntime();
  return runtime;
}
