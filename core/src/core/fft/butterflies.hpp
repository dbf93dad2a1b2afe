#pragma once

#include <span>

#include <spinlens/core/alm.hpp>

// The steps that make a long FFT out of shorter ones. FFTW's estimated plans take twice as long for
// each point once an array outgrows the L1 cache, and most builds of it have no AVX-512.
namespace spinlens {

/// A long FFT is this many short ones, each of every kFftParts-th value.
inline constexpr int kFftParts = 8;
/// The butterflies take this many complex numbers at once, so a part's length is a multiple of it.
inline constexpr int kButterflyRun = 8;

/// Copies each part but the first out of `values`, and lays them one after another.
void gather_parts(const Complex* values, int length, Complex* parts);

/// Joins the parts, which lie one after another, into the whole FFT, in place. For each run of k,
/// `twiddles` has a run of exp(2 pi i part k / (kFftParts length)) for each part but the first.
void join_parts(bool forward, const Complex* twiddles, int length, Complex* values);

/// A real FFT of length 2 `half` is a complex one of its pairs of neighbours. Forward, this turns
/// that one's result into the real one's. Backward, it turns the real one's input into that one's.
/// `values` has room for half + 1, and `twiddles` has exp(i pi k / half) for k < half / 2.
void exchange_real_spectrum(bool forward, const Complex* twiddles, int half, Complex* values);

/// Sets upward[k] and downward[-k] to factors[k] (even[k] +- odd[k]). The factors are whole runs.
void mirror_apart(std::span<const double> factors, const Complex* even, const Complex* odd,
                  Complex* upward, Complex* downward);
/// The transpose.
void mirror_together(std::span<const double> factors, const Complex* upward,
                     const Complex* downward, Complex* even, Complex* odd);

}  // namespace spinlens
