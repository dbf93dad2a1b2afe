#pragma once

namespace spinlens {

/// Starts this many threads with OpenMP's stacks, and ends them again. Throws std::runtime_error if
/// the system refuses one, where OpenMP itself would end the process.
void try_starting_threads(int count);

}  // namespace spinlens
