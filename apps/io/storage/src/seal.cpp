#include "seal.hpp"

#include <fmt/format.h>

#include "config/identity.hpp"

namespace spinlens::storage {

// Each half of the sum has two forms of zero.
void Seal::add(std::uint32_t sum) {
  sums_ += fmt::format("{:04x}{:04x}", (sum >> 16) % 0xffff, (sum & 0xffff) % 0xffff);
}

std::string Seal::text() const { return "seal " + config::digest({{subject_, sums_}}); }

}  // namespace spinlens::storage
