#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "validate/comparison.hpp"

/// Finds skies that occur twice, even if they were rounded, rotated or lensed by another phi.
namespace spinlens::validate {

/// What tells one sky's power from another's: the logarithms of its lowest multipoles, in units of
/// their cosmic variance. It is empty for a cross spectrum, and for a power of zero.
std::vector<double> fingerprint(const Hypothesis& hypothesis, const double* cl);

/// Screening::repeats. Independent skies have one with at most this probability, and those of one
/// Hypothesis::group may be alike.
std::map<std::int64_t, std::int64_t> find_repeats(const Hypothesis& hypothesis,
                                                  const SkyRecords& skies, double probability);

}  // namespace spinlens::validate
