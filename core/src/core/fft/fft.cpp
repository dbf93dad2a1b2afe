#include "core/fft/fft.hpp"

#include <fftw3.h>
#include <fmt/format.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <mutex>
#include <new>
#include <stdexcept>
#include <utility>

#include "core/base/complex.hpp"
#include "core/fft/butterflies.hpp"

namespace spinlens {

/// FFTW's plan of the whole transform, or of one part if there is a part_length.
struct Fft::Plan {
  Plan(int length, Kind kind);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  ~Plan();

  void transform(const Complex* in, Complex* out) const;
  void transform_part(fftw_plan plan, const Complex* in, Complex* out) const;

  bool forward;
  int part_length = 0;
  Buffer<Complex> twiddles, real_twiddles;
  Buffer<Complex> part_twiddles;  ///< Where a part is itself made of parts
  fftw_plan fftw = nullptr;
  fftw_plan first_part = nullptr;  ///< Takes its values from among the others'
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

// FFTW suffers most where a high power of two divides the length. With other odd factors than
// these, it estimates its plans for the parts no better than for the whole. Its real transforms are
// slower than its complex ones, so they gain from a shorter length on.
bool is_quicker_in_parts(int length, bool is_real) {
  constexpr std::array kOddFactors{1, 5, 7, 15, 21, 25, 35, 49, 75, 105};
  const int points = is_real ? length / 2 : length;
  const int power_of_two = (length & -length) / (is_real ? 2 : 1);
  if (power_of_two < kFftParts * kButterflyRun) return false;
  if (power_of_two >= 512 && points >= 5120) return true;
  return points >= (is_real ? 896 : 2560) &&
         std::ranges::count(kOddFactors, points / power_of_two) > 0;
}

// A part of one of these lengths takes FFTW longer than eight of its own parts and their joining.
bool is_quicker_in_smaller_parts(int part_length) {
  constexpr std::array kLengths{128,  256,  512,  768,  896,  960,  1600,
                                1792, 1920, 2240, 3200, 3584, 3840, 4096};
  return std::ranges::count(kLengths, part_length) > 0;
}

Buffer<Complex> twiddles_to_join(int part_length) {
  Buffer<Complex> twiddles((kFftParts - 1) * part_length);
  Complex* twiddle = twiddles.data();
  for (int run = 0; run < part_length; run += kButterflyRun) {
    for (int part = 1; part < kFftParts; ++part) {
      for (int k = run; k < run + kButterflyRun; ++k) {
        *twiddle++ = root_of_unity(part * k, kFftParts * part_length);
      }
    }
  }
  return twiddles;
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

}  // namespace

int fast_fft_length(int minimum) { return least_multiple(minimum, {1, 3, 5, 7, 9, 15, 25}); }

int quick_complex_length(int minimum) {
  constexpr int kFitsCache = 2048;
  if (minimum <= kFitsCache) return least_multiple(minimum, {1, 3, 5, 15, 25, 35});
  return least_multiple(minimum, {1, 3, 5, 7, 15, 25, 35, 75, 105, 175});
}

int quick_real_length(int minimum) {
  constexpr int kShort = 800;
  if (minimum <= kShort) return least_multiple(minimum, {1, 3, 5, 9, 15, 25, 27, 35, 45, 125});
  constexpr int kStep = 2 * kFftParts * kButterflyRun;
  return kStep / 2 * least_multiple(2 * ((minimum - 1) / kStep + 1), {1, 3, 5, 7, 15, 25, 35});
}

Fft::Plan::Plan(int length, Kind kind) : forward(kind == Kind::forward || kind == Kind::from_real) {
  const bool is_real = kind == Kind::to_real || kind == Kind::from_real;
  const int points = is_real ? length / 2 : length;
  if (is_quicker_in_parts(length, is_real)) {
    part_length = points / kFftParts;
    twiddles = twiddles_to_join(part_length);
    if (is_quicker_in_smaller_parts(part_length))
      part_twiddles = twiddles_to_join(part_length / kFftParts);
    real_twiddles.reset(is_real ? points / 2 : 0);
    for (int k = 0; k < std::ssize(real_twiddles); ++k) real_twiddles[k] = root_of_unity(k, length);
  }

  Buffer<Complex> input(length);
  Buffer<Complex> output(length);
  fftw_complex* in = raw(input.data());
  fftw_complex* out = raw(output.data());
  const int sign = forward ? FFTW_FORWARD : FFTW_BACKWARD;
  const WithoutWisdom scope;
  if (part_length > 0) {
    const int count = part_twiddles.empty() ? 1 : kFftParts;
    const int each = part_length / count;
    const auto plan_part = [&](int stride) {
      return fftw_plan_many_dft(1, &each, count, in, nullptr, count * stride, stride, out, nullptr,
                                1, each, sign, FFTW_ESTIMATE);
    };
    fftw = plan_part(1);
    first_part = plan_part(kFftParts);
  } else if (kind == Kind::to_real) {
    fftw = fftw_plan_dft_c2r_1d(length, in, *out, FFTW_ESTIMATE);
  } else if (kind == Kind::from_real) {
    fftw = fftw_plan_dft_r2c_1d(length, *in, out, FFTW_ESTIMATE);
  } else {
    fftw = fftw_plan_dft_1d(length, in, out, sign, FFTW_ESTIMATE);
  }
  if (fftw == nullptr || (part_length > 0 && first_part == nullptr))
    throw std::runtime_error(fmt::format("no FFT of length {}", length));
}

Fft::Plan::~Plan() {
  const std::scoped_lock lock(fft_plans()->mutex);
  fftw_destroy_plan(fftw);
  if (first_part != nullptr) fftw_destroy_plan(first_part);
}

// Each part but the first waits in the place of the one before it.
void Fft::Plan::transform(const Complex* in, Complex* out) const {
  if (part_length == 0) return fftw_execute_dft(fftw, raw(in), raw(out));
  const std::ptrdiff_t length = part_length;
  gather_parts(in, part_length, out);
  for (int part = kFftParts - 1; part > 0; --part) {
    transform_part(fftw, out + (part - 1) * length, out + part * length);
  }
  transform_part(first_part, in, out);
  join_parts(forward, twiddles.data(), part_length, out);
}

void Fft::Plan::transform_part(fftw_plan plan, const Complex* in, Complex* out) const {
  fftw_execute_dft(plan, raw(in), raw(out));
  if (!part_twiddles.empty())
    join_parts(forward, part_twiddles.data(), part_length / kFftParts, out);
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
  if (plan_->part_length == 0) return fftw_execute_dft_c2r(plan_->fftw, raw(in), out);
  exchange_real_spectrum(false, plan_->real_twiddles.data(), length_ / 2, in);
  plan_->transform(in, reinterpret_cast<Complex*>(out));
}

void Fft::operator()(const double* in, Complex* out) const {
  if (plan_->part_length == 0) {
    return fftw_execute_dft_r2c(plan_->fftw, const_cast<double*>(in), raw(out));
  }
  plan_->transform(reinterpret_cast<const Complex*>(in), out);
  exchange_real_spectrum(true, plan_->real_twiddles.data(), length_ / 2, out);
}

}  // namespace spinlens
