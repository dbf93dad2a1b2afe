#pragma once

namespace spinlens {

/// Runs independent multiply-adds in registers for a millisecond or so, and returns how many,
/// counting each lane.
double run_multiply_adds();

}  // namespace spinlens
