#pragma once

#include <span>
#include <string_view>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/precision.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

/// to_lm = factors[l] from_lm, cut or padded with zeros. The two may be the same memory.
/// Throws std::invalid_argument, which calls the field `name`, for a value that is not finite,
/// unless its factor is zero.
void filter_alm(AlmIn from, std::span<const double> factors, AlmRef to, std::string_view name,
                const Execution& execution);

/// The sum over all m of a_lm conj(b_lm) / (2 l + 1), for each l that `cl` holds.
/// A field counts as zero beyond its band limit. If `a` and `b` are one field, it may lie on the
/// GPU.
void cross_spectrum(AlmIn a, AlmIn b, std::span<double> cl, const Execution& execution);

/// cl: (6, l) for TT, EE, BB, TE, EB and TB.
void teb_spectra(const Teb<AlmIn>& teb, View2<double> cl, const Execution& execution);

}  // namespace spinlens
