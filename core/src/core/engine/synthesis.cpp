// The first stage of every operator: from coefficients to tables.

#include <algorithm>
#include <deque>

#include "core/cpu/delta/gradient.hpp"
#include "core/cpu/nufft/field_tables.hpp"
#include "core/engine/gpu_tables.hpp"
#include "core/engine/magnitudes.hpp"
#include "core/engine/pass.hpp"
#include "core/engine/tables.hpp"

namespace spinlens {
namespace {

// Some tables in a pass, and the first of its components that are theirs.
struct Member {
  const Synthesis* synthesis;
  int first;
};

struct SharedPass {
  const PassPlan* plan;
  std::vector<int> spins;
  std::vector<Member> members;

  [[nodiscard]] std::vector<const Synthesis*> syntheses() const {
    std::vector<const Synthesis*> all;
    for (const Member& member : members) all.push_back(member.synthesis);
    return all;
  }
};

std::vector<SharedPass> passes_of(std::span<const Synthesis> all) {
  std::vector<SharedPass> passes;
  for (const Synthesis& one : all) {
    const TablePlan& plan = one.tables->plan();
    const auto same = std::ranges::find(passes, plan.pass, [](const auto& p) { return *p.plan; });
    SharedPass& pass = same != passes.end() ? *same : passes.emplace_back(SharedPass{&plan.pass});
    pass.members.push_back({&one, static_cast<int>(component_spins(pass.spins).size())});
    std::ranges::copy(plan.pass_spins(), std::back_inserter(pass.spins));
  }
  return passes;
}

struct StoreScratch {
  Buffer<Complex> fft;
  Buffer<Complex> eastward;  // The columns of a line, and one more
};

// Turns a line of the potentials' columns into the two components of their gradient.
LineColumns take_gradients(const TorusBlock& block, int first, int potentials, int first_order,
                           Buffer<Complex>& room) {
  room.reset((kOrdersPerLine + 1) * static_cast<std::size_t>(block.kmax + 1));
  const View2<Complex> eastward(room, kOrdersPerLine + 1);
  LineColumns columns{};
  for (int i = 0; i < kOrdersPerLine && block.holds(first_order + i); ++i) {
    const int m = first_order + i;
    const auto south = block.column(first, m);
    take_gradient(m, south, eastward[i]);
    columns[i] = eastward[i].data();
    if (potentials == 1) continue;
    const auto curl_south = block.column(first + 1, m);
    take_gradient(m, curl_south, eastward[kOrdersPerLine]);
    for (int k = 0; k <= block.kmax; ++k) {
      south[k] -= eastward[kOrdersPerLine][k];
      eastward[i][k] += curl_south[k];
    }
  }
  return columns;
}

void store_block(const TorusBlock& block, int first, int potentials, FieldTables& tables,
                 StoreScratch& scratch) {
  for (int m = block.first_order; m < block.first_order + block.orders; m += kOrdersPerLine) {
    const LineColumns eastward = potentials > 0
                                     ? take_gradients(block, first, potentials, m, scratch.eastward)
                                     : LineColumns{};
    for (int c = 0; c < tables.components(); ++c) {
      const bool is_eastward = potentials > 0 && c == 1;
      tables.store(c, m, is_eastward ? eastward : line_of(block, first + c, m), scratch.fft);
    }
  }
}

}  // namespace

void synthesize(std::span<const Synthesis> all, const Execution& execution) {
  for (const Synthesis& one : all) {
    if (!one.tables->plan().is_for_gpu()) one.tables->fields()->allocate(execution);
  }
  const std::vector<SharedPass> passes = passes_of(all);
  const auto count = static_cast<double>(passes.size());
  std::vector<Synthesis> again;
  for (int i = 0; i < std::ssize(passes); ++i) {
    const SharedPass& pass = passes[i];
    const Execution part = stage(execution, i / count, (i + 1) / count);
    if (pass.plan->device == Device::gpu) {
      gpu::synthesize(pass.syntheses(), part);
      continue;
    }
    std::vector<AlmSource> sources;
    std::deque<Magnitudes> magnitudes;
    for (const auto& [one, first] : pass.members) {
      Magnitudes& own = magnitudes.emplace_back(one->tables->plan());
      for (int c = 0; c < std::ssize(component_spins(one->tables->plan().pass_spins())); ++c) {
        sources.push_back(own.watched(one->sources.at(c), c));
      }
    }
    PerWorker<StoreScratch> scratch(execution);
    const auto store = [&](const TorusBlock& block, int worker) {
      for (const auto& [one, first] : pass.members) {
        store_block(block, first, one->tables->plan().potentials, *one->tables->fields(),
                    scratch.get(worker));
      }
    };
    run_pass(*pass.plan, pass.spins, sources, store, part);
    for (std::size_t m = 0; m < pass.members.size(); ++m) {
      if (magnitudes[m].need_doubles()) again.push_back(*pass.members[m].synthesis);
    }
  }
  for (const Synthesis& one : again) one.tables->planned(one.tables->plan().in_doubles());
  if (!again.empty()) synthesize(again, stage(execution, 1, 1));
}

PlanMemory synthesis_memory(std::span<const Synthesis> all, int workers) {
  PlanMemory memory;
  for (const SharedPass& pass : passes_of(all)) {
    if (pass.plan->device == Device::gpu) {
      memory += gpu::synthesis_memory(pass.syntheses());
      continue;
    }
    for (const Member& member : pass.members) {
      const FieldTables& tables = *member.synthesis->tables->fields();
      const std::size_t eastward = (kOrdersPerLine + 1) * sizeof(Complex) * (pass.plan->kmax() + 1);
      memory += {tables.memory(),
                 pass_memory(*pass.plan, pass.spins, workers, tables.store_memory() + eastward)};
    }
  }
  return memory;
}

}  // namespace spinlens
