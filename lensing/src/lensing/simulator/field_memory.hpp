#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "lensing/simulator/product_table.hpp"

namespace spinlens {

/// Which of a realization's fields need memory, and for how long.
struct FieldPlan {
  /// `products` includes its companions, and `present` has the fields that are not zero.
  FieldPlan(const Settings& settings, const ProductSet& products, const FieldNames& present,
            bool as_floats = false);

  /// Whether fields that are no products are kept as floats, and the bytes of one.
  bool holds_floats;
  std::size_t field_bytes;

  /// The fields that are products themselves, in the order of their rows.
  std::map<Product, std::vector<std::string>> stored;
  /// The pass has read these before any product that follows it is written. So each such product
  /// lends its memory to as many as it has room for.
  std::map<Product, std::vector<std::string>> lodged;
  /// The rest, which take memory of their own.
  std::vector<std::string> spare;
};

/// Gives the fields of a FieldPlan their places. It owns the memory that products lend, and hands
/// that back when it ends.
class FieldMemory {
 public:
  /// `spare` is resized, and keeps its fields when this ends.
  FieldMemory(const FieldPlan& plan, int band_limit, Realization& products,
              Buffer<std::byte>& spare);
  FieldMemory(const FieldMemory&) = delete;
  FieldMemory& operator=(const FieldMemory&) = delete;

  [[nodiscard]] const std::map<std::string, AlmOut>& fields() const { return fields_; }
  /// Whether the field outlasts this.
  [[nodiscard]] bool is_lasting(const std::string& field) const {
    return !lodgers_.contains(field);
  }

 private:
  template <class Number>
  Buffer<std::byte>& borrow(Buffer<Number>& lender);

  /// Each holds a product's memory, and hands it back when it is released.
  std::vector<std::shared_ptr<Buffer<std::byte>>> loans_;
  FieldNames lodgers_;
  std::map<std::string, AlmOut> fields_;
};

}  // namespace spinlens
