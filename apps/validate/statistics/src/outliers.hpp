#pragma once

#include <span>

#include "validate/comparison.hpp"

namespace spinlens::validate {

/// Tests each realization, and their scatter. `samples` of them are independent. In each band,
/// right ones fail each of the tests with at most this probability, however many they are.
Screening screen_skies(const Hypothesis& hypothesis, std::span<const Band> bands,
                       const SkyRecords& skies, std::int64_t samples, double probability);

}  // namespace spinlens::validate
