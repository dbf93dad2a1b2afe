#include "core/base/environment.hpp"

#include <cstdlib>

namespace spinlens {

std::string environment_text(const char* variable) {
  constexpr const char* kBlanks = " \t\n\v\f\r";
  const char* value = std::getenv(variable);
  std::string text = value == nullptr ? "" : value;
  text.erase(text.find_last_not_of(kBlanks) + 1);
  return text.erase(0, text.find_first_not_of(kBlanks));
}

bool threads_are_given() {
  const std::string text = environment_text("OMP_NUM_THREADS");
  char* end = nullptr;
  // After a comma come the threads of nested regions.
  return std::strtol(text.c_str(), &end, 10) > 0 && (*end == '\0' || *end == ',');
}

}  // namespace spinlens
