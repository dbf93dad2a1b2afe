#pragma once

#include <string>

namespace spinlens {

/// An environment variable's value, without the blanks around it. Scripts often export a variable
/// that is empty, so that cannot be told from one that is unset.
std::string environment_text(const char* variable);

inline bool is_in_environment(const char* variable) { return !environment_text(variable).empty(); }

/// Whether OMP_NUM_THREADS gives a number of threads. OpenMP ignores any other value.
bool threads_are_given();

}  // namespace spinlens
