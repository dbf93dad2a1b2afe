#include "core/cpu/fft/fft.hpp"

#include <fftw3.h>
#include <fmt/format.h>
#include <pthread.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <mutex>
#include <new>
#include <optional>
#include <stdexcept>
#include <utility>

#include "core/base/complex.hpp"
#include "core/cpu/fft/fft_split.hpp"

namespace spinlens {

/// FFTW's plan of the whole transform, or of one block if it is split.
struct Fft::Plan {
  Plan(int length, Kind kind);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  ~Plan();

  void transform(const Complex* in, Complex* out) const;

  std::optional<FftSplit> split;
  Buffer<Complex> real_twiddles;
  fftw_plan fftw = nullptr;
};

namespace {

// FFTW's planner is not thread-safe. The lock is recursive because dropping a plan takes it too.
struct FftPlans {
  std::recursive_mutex mutex;
  std::map<std::pair<int, Fft::Kind>, std::shared_ptr<const Fft::Plan>> plans;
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

// The least length of at least `minimum` that is one of these times `step` times a power of two.
int least_multiple(int minimum, std::initializer_list<int> odd_factors, int step = 2) {
  int best = 0;
  for (const int factor : odd_factors) {
    int length = factor * step;
    while (length < minimum) length *= 2;
    if (best == 0 || length < best) best = length;
  }
  return best;
}

}  // namespace

int fast_fft_length(int minimum) { return least_multiple(minimum, {1, 3, 5, 7, 9, 15, 25}); }

int quick_complex_length(int minimum) {
  if (minimum <= kShortFft) return least_multiple(minimum, {1, 3, 5, 15, 25, 35});
  return least_multiple(minimum, {1, 3, 5, 7, 9, 11, 13, 15, 25}, FftSplit::kFactor);
}

int quick_real_length(int minimum) {
  if (minimum <= kShortFft) return least_multiple(minimum, {1, 3, 5, 9, 15, 25, 27, 35, 45, 125});
  return 2 * quick_complex_length(std::max((minimum + 1) / 2, FftSplit::kLeastLength));
}

Fft::Plan::Plan(int length, Kind kind) {
  const bool forward = kind == Kind::forward || kind == Kind::from_real;
  const bool is_real = kind == Kind::to_real || kind == Kind::from_real;
  const int points = is_real ? length / 2 : length;
  if (length % 2 == 0 && FftSplit::suits(points)) {
    split.emplace(points, forward);
    real_twiddles.reset(is_real ? points / 2 : 0);
    for (int k = 0; k < std::ssize(real_twiddles); ++k) real_twiddles[k] = root_of_unity(k, length);
  }

  Buffer<Complex> input(length);
  Buffer<Complex> output(length);
  fftw_complex* in = raw(input.data());
  fftw_complex* out = raw(output.data());
  const int sign = forward ? FFTW_FORWARD : FFTW_BACKWARD;
  const WithoutWisdom scope;
  if (split) {
    const int each = split->short_length();
    const int count = split->short_count();
    fftw = fftw_plan_many_dft(1, &each, count, out, nullptr, count, 1, out, nullptr, count, 1, sign,
                              FFTW_ESTIMATE);
  } else if (kind == Kind::to_real) {
    fftw = fftw_plan_dft_c2r_1d(length, in, *out, FFTW_ESTIMATE);
  } else if (kind == Kind::from_real) {
    fftw = fftw_plan_dft_r2c_1d(length, *in, out, FFTW_ESTIMATE);
  } else {
    fftw = fftw_plan_dft_1d(length, in, out, sign, FFTW_ESTIMATE);
  }
  if (fftw == nullptr) throw std::runtime_error(fmt::format("no FFT of length {}", length));
}

Fft::Plan::~Plan() {
  const std::scoped_lock lock(fft_plans()->mutex);
  fftw_destroy_plan(fftw);
}

void Fft::Plan::transform(const Complex* in, Complex* out) const {
  if (!split) return fftw_execute_dft(fftw, raw(in), raw(out));
  split->run(in, out, [this](Complex* block) { fftw_execute_dft(fftw, raw(block), raw(block)); });
}

Fft::Fft(int length, Kind kind) : length_(length) {
  constexpr std::size_t kKeptPlans = 256;
  const std::scoped_lock lock(fft_plans()->mutex);
  auto& plans = fft_plans()->plans;
  if (const auto kept = plans.find({length, kind}); kept != plans.end()) {
    plan_ = kept->second;
    return;
  }
  plan_ = std::make_shared<const Plan>(length, kind);
  if (plans.size() >= kKeptPlans) plans.clear();
  plans[{length, kind}] = plan_;
}

void Fft::operator()(const Complex* in, Complex* out) const { plan_->transform(in, out); }

void Fft::operator()(Complex* in, double* out) const {
  if (!plan_->split) return fftw_execute_dft_c2r(plan_->fftw, raw(in), out);
  exchange_real_spectrum(false, plan_->real_twiddles.data(), length_ / 2, in);
  plan_->transform(in, reinterpret_cast<Complex*>(out));
}

void Fft::operator()(const double* in, Complex* out) const {
  if (!plan_->split) return fftw_execute_dft_r2c(plan_->fftw, const_cast<double*>(in), raw(out));
  plan_->transform(reinterpret_cast<const Complex*>(in), out);
  exchange_real_spectrum(true, plan_->real_twiddles.data(), length_ / 2, out);
}

}  // namespace spinlens
