#include "shelf.hpp"

#include <unistd.h>

#include <cstdlib>
#include <filesystem>

namespace spinlens::inputs {
namespace {

// Calls pread or pwrite until all the bytes have moved.
template <class Byte, class Move>
bool move_all(Move move, int descriptor, std::span<Byte> bytes, off_t offset) {
  while (!bytes.empty()) {
    const ssize_t moved = move(descriptor, bytes.data(), bytes.size(), offset);
    if (moved <= 0) return false;
    bytes = bytes.subspan(moved);
    offset += moved;
  }
  return true;
}

}  // namespace

Shelf::~Shelf() {
  if (descriptor_ >= 0) close(descriptor_);
}

void Shelf::open() {
  if (descriptor_ >= 0) close(descriptor_);
  offsets_.clear();
  owner_ = getpid();
  std::error_code error;
  std::string path = std::filesystem::temp_directory_path(error) / "spinlens-XXXXXX";
  descriptor_ = error ? -1 : mkstemp(path.data());
  if (descriptor_ >= 0) unlink(path.c_str());
}

bool Shelf::put(const std::string& name, std::span<const Complex> values) {
  if (owner_ != getpid()) open();
  const auto next = static_cast<off_t>(offsets_.size() * room_ * sizeof(Complex));
  const off_t offset = offsets_.try_emplace(name, next).first->second;
  return values.size() <= room_ && move_all(pwrite, descriptor_, std::as_bytes(values), offset);
}

bool Shelf::get(const std::string& name, std::span<Complex> values) const {
  return owner_ == getpid() && offsets_.contains(name) &&
         move_all(pread, descriptor_, std::as_writable_bytes(values), offsets_.at(name));
}

}  // namespace spinlens::inputs
