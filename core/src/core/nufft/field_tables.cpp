#include "core/nufft/field_tables.hpp"

namespace spinlens {

FieldTables::FieldTables(int lmax, std::span<const int> spins)
    : lmax_(lmax), spins_(spins.begin(), spins.end()), component_spins_(component_spins(spins)) {}

LineColumns line_of(const TorusBlock& block, int component, int first_order) {
  LineColumns columns{};
  for (int i = 0; i < kOrdersPerLine && first_order + i <= block.lmax; ++i) {
    columns[i] = block.column(component, first_order + i).data();
  }
  return columns;
}

}  // namespace spinlens
