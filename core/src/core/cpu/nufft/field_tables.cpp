#include "core/cpu/nufft/field_tables.hpp"

#include "core/cpu/nufft/oversampled_tables.hpp"

namespace spinlens {

LineColumns line_of(const TorusBlock& block, int component, int first_order) {
  LineColumns columns{};
  for (int i = 0; i < kOrdersPerLine && block.holds(first_order + i); ++i) {
    columns[i] = block.column(component, first_order + i).data();
  }
  return columns;
}

std::unique_ptr<FieldTables> make_field_tables(const TablePlan& plan, TableMemory memory) {
  if (plan.epsilon == 0) return make_exact_tables(plan);
  // A slope magnifies the rounding errors of the lowest degrees by about the band limit.
  const bool keeps_slope = plan.epsilon >= 1e-14 * (plan.lmax() + 100);
  if (plan.potentials == 1 && plan.sampling == Sampling::on_rings && keeps_slope) {
    return make_eastward_tables(plan, std::move(memory));
  }
  return std::make_unique<OversampledTables>(plan, std::move(memory));
}

}  // namespace spinlens
