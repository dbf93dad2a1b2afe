#include <spinlens/core/parallel.hpp>
#include <spinlens/lensing/theory.hpp>

#include "lensing/theory/series.hpp"

namespace spinlens {

Spectra theory::along_gradient(Spectra raised, const Spectra& lowered) {
  for (const auto spectrum : {&Spectra::ee, &Spectra::bb, &Spectra::te}) {
    for (int l = 0; l <= raised.lmax(); ++l) {
      (raised.*spectrum)[l] = ((raised.*spectrum)[l] + (lowered.*spectrum)[l]) / 2;
    }
  }
  return raised;
}

Spectra lensed_gradient_spectra(const Spectra& unlensed, int lmax, const Execution& execution) {
  Spectra raised = theory::lensed_spectra(unlensed, lmax, {.ladder = 1}, stage(execution, 0, 0.5));
  return theory::along_gradient(
      std::move(raised),
      theory::lensed_spectra(unlensed, lmax, {.ladder = -1}, stage(execution, 0.5, 1)));
}

}  // namespace spinlens
