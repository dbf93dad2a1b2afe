#include "core/fft/fft.hpp"

#include <fftw3.h>
#include <fmt/format.h>
#include <pthread.h>

#include <cstdlib>
#include <map>
#include <mutex>
#include <new>
#include <stdexcept>
#include <utility>

namespace spinlens {
namespace {

// FFTW's planner is not thread-safe. The lock is recursive because dropping a plan takes it too.
struct FftPlans {
  std::recursive_mutex mutex;
  std::map<std::pair<int, Fft::Kind>, std::shared_ptr<void>> plans;
};

// Never destroyed, since plans may outlive any static.
FftPlans*& fft_plans() {
  static FftPlans* instance = [] {
    // A fork waits until nobody plans. The child cannot release its parent's lock, so starts anew.
    pthread_atfork([] { fft_plans()->mutex.lock(); }, [] { fft_plans()->mutex.unlock(); },
                   [] { fft_plans() = new FftPlans; });
    return new FftPlans;
  }();
  return instance;
}

// FFTW_ESTIMATE would use what others in the process have measured, and the bits would then vary.
class WithoutWisdom {
 public:
  WithoutWisdom() : saved_(fftw_export_wisdom_to_string()) { fftw_forget_wisdom(); }
  WithoutWisdom(const WithoutWisdom&) = delete;
  WithoutWisdom& operator=(const WithoutWisdom&) = delete;
  ~WithoutWisdom() {
    try {
      fftw_forget_wisdom();
      if (saved_ != nullptr) fftw_import_wisdom_from_string(saved_);
    } catch (const std::bad_alloc&) {
      // Only the Python extension's own FFTW throws, and nobody else has wisdom in that.
    }
    std::free(saved_);
  }

 private:
  char* saved_;
};

fftw_complex* raw(const Complex* values) {
  return reinterpret_cast<fftw_complex*>(const_cast<Complex*>(values));
}

fftw_plan make_plan(int length, Fft::Kind kind) {
  Buffer<Complex> in(length);
  Buffer<Complex> out(length);
  const WithoutWisdom scope;
  if (kind == Fft::Kind::to_real) {
    return fftw_plan_dft_c2r_1d(length, raw(in.data()), *raw(out.data()), FFTW_ESTIMATE);
  }
  if (kind == Fft::Kind::from_real) {
    return fftw_plan_dft_r2c_1d(length, *raw(in.data()), raw(out.data()), FFTW_ESTIMATE);
  }
  return fftw_plan_dft_1d(length, raw(in.data()), raw(out.data()),
                          kind == Fft::Kind::forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
}

// The least even length of at least `minimum` that is one of these times a power of two.
int least_multiple(int minimum, std::initializer_list<int> odd_factors) {
  int best = 0;
  for (int length : odd_factors) {
    do {
      length *= 2;
    } while (length < minimum);
    if (best == 0 || length < best) best = length;
  }
  return best;
}

void destroy_plan(void* plan) {
  const std::scoped_lock lock(fft_plans()->mutex);
  fftw_destroy_plan(static_cast<fftw_plan>(plan));
}

}  // namespace

int fast_fft_length(int minimum) { return least_multiple(minimum, {1, 3, 5, 7, 9, 15, 25}); }

// Once an array outgrows the L1 cache, FFTW's estimated plans for complex lengths with a factor 3
// or with many factors 2 take up to twice as long for each point as these do.
int quick_complex_length(int minimum) {
  constexpr int kFitsCache = 2048;
  if (minimum <= kFitsCache) return least_multiple(minimum, {1, 3, 5, 15, 25, 35});
  return least_multiple(minimum, {5, 7, 25, 35, 49, 105, 125, 175, 245});
}

int quick_real_length(int minimum) {
  return least_multiple(minimum, {1, 3, 5, 9, 15, 25, 27, 35, 45, 125});
}

Fft::Fft(int length, Kind kind) : length_(length) {
  constexpr std::size_t kKeptPlans = 256;
  const std::scoped_lock lock(fft_plans()->mutex);
  auto& plans = fft_plans()->plans;
  if (const auto kept = plans.find({length, kind}); kept != plans.end()) {
    plan_ = kept->second;
    return;
  }
  fftw_plan plan = make_plan(length, kind);
  if (plan == nullptr) throw std::runtime_error(fmt::format("no FFT of length {}", length));
  plan_ = {plan, destroy_plan};
  if (plans.size() >= kKeptPlans) plans.clear();
  plans[{length, kind}] = plan_;
}

void Fft::operator()(const Complex* in, Complex* out) const {
  fftw_execute_dft(static_cast<fftw_plan>(plan_.get()), raw(in), raw(out));
}

void Fft::operator()(Complex* in, double* out) const {
  fftw_execute_dft_c2r(static_cast<fftw_plan>(plan_.get()), raw(in), out);
}

void Fft::operator()(const double* in, Complex* out) const {
  fftw_execute_dft_r2c(static_cast<fftw_plan>(plan_.get()), const_cast<double*>(in), raw(out));
}

}  // namespace spinlens
