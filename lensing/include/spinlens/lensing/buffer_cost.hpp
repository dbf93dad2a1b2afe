#pragma once

#include <algorithm>
#include <optional>
#include <string>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/settings.hpp>

namespace spinlens {

/// The share of a lensed spectrum that a buffer may lose.
inline constexpr double kAcceptableLoss = 0.01;

/// What the lensed spectra of a band-limited sky lack beside the full theory: the largest relative
/// difference in any bin of about 16 multipoles, from l = 32 to lmax. BB counts lensing's B-modes
/// alone.
struct SpectraLoss {
  double tt = 0, ee = 0, bb = 0;

  [[nodiscard]] double largest() const { return std::max({tt, ee, bb}); }
};

/// That of a sky cut at lmax + lmax_buffer.
struct BufferCost : SpectraLoss {
  int lmax = 0, buffer = 0;
  /// What least_buffer gives.
  int sufficient_buffer = 0;
  /// Where the spectra end, if they had to be continued for want of higher multipoles.
  std::optional<int> continued_from;
};

/// Takes 0.01 to 0.1 s, and is good to a tenth of each value. Nothing if nothing is lensed.
/// settings.model.unlensed should hold all that its source does, not only l <= L.
std::optional<BufferCost> buffer_cost(const Settings& settings, const Execution& execution = {});

/// The same estimate for a sky whose CMB and whose potential end at these degrees.
std::optional<SpectraLoss> lensing_loss(const Settings& settings, int cmb_end, int phi_end,
                                        const Execution& execution = {});

/// The least multiple of 16 that loses under 1% of the lensing BB and 0.1% of TT and EE, whatever
/// settings.lmax_buffer is. Zero if nothing is lensed. It decides a sky, so it must never change.
int least_buffer(const Settings& settings, const Execution& execution = {});

/// "3.1% of the lensing BB, 0.12% of TT and under 0.1% of EE"
std::string describe(const SpectraLoss& loss);
/// A few sentences for the user, without a newline.
std::string describe(const BufferCost& cost);

}  // namespace spinlens
