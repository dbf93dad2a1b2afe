#include "core/cpu/delta/reference/passes.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "core/base/parallel.hpp"
#include "core/cpu/delta/reference/matrix_pass.hpp"

namespace spinlens {

Passes::Passes(int lmax, std::span<const int> spins, const TransformOptions& options,
               const Execution& execution)
    : lmax_(lmax), spins_(spins), recursion_(options.recursion), table_(options.table) {
  if (recursion_ != Recursion::table) return;
  if (table_.lmax() < 0) table_ = DeltaTable(lmax, stage(execution, 0, 0));
  if (table_.lmax() < lmax) {
    throw std::invalid_argument(fmt::format(
        "the table of Delta ends at lmax {}, but the transform needs {}", table_.lmax(), lmax));
  }
}

std::unique_ptr<DeltaMatrices> Passes::matrices() const {
  switch (recursion_) {
    case Recursion::risbo:
      return risbo_matrices(lmax_);
    case Recursion::trapani:
      return trapani_matrices(lmax_);
    case Recursion::table:
      return tabulated_matrices(table_);
    case Recursion::degree:
      break;
  }
  return nullptr;
}

void Passes::synthesize(const AlmColumnCallback& read, const TorusCallback& consume,
                        const Execution& execution, double epsilon) const {
  if (const auto whole = matrices()) {
    matrix_synthesis_pass(*whole, lmax_, spins_, read, consume, execution);
  } else {
    synthesis_pass(lmax_, spins_, read, consume, execution, epsilon);
  }
}

void Passes::adjoint(const TorusCallback& produce, const AlmColumnCallback& write,
                     const Execution& execution, double epsilon) const {
  if (const auto whole = matrices()) {
    matrix_adjoint_pass(*whole, lmax_, spins_, produce, write, execution);
  } else {
    adjoint_pass(lmax_, spins_, produce, write, execution, epsilon);
  }
}

}  // namespace spinlens
