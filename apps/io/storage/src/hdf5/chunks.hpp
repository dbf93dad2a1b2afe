#pragma once

#include <hdf5.h>

#include <cstdint>
#include <vector>

#include "storage/product_layout.hpp"

namespace spinlens::storage::hdf5 {

/// A box within a dataset that is also one run of the flat array.
struct Chunk {
  std::vector<hsize_t> start, extent;
  /// In real numbers.
  std::int64_t offset = 0, size = 0;
};

/// Cuts a product into chunks that fit a processor's cache and h5py's. Each holds whole rows of one
/// field, or a part of one long row.
class Chunking {
 public:
  explicit Chunking(const ProductLayout& layout);
  /// For the list of a masked map's pixels.
  explicit Chunking(std::int64_t pixels);

  [[nodiscard]] const std::vector<hsize_t>& dataset_shape() const { return dataset_shape_; }
  [[nodiscard]] const std::vector<hsize_t>& chunk_shape() const { return chunk_shape_; }
  /// The real numbers in a full chunk. The last along an axis may hold fewer, and is padded.
  [[nodiscard]] std::int64_t chunk_size() const { return step_ * stride_; }
  [[nodiscard]] std::int64_t count() const { return outer_ * pieces_; }
  [[nodiscard]] Chunk operator[](std::int64_t number) const;

 private:
  std::vector<hsize_t> dataset_shape_, chunk_shape_;
  /// The axis that is cut into `pieces_` of `step_` entries, each entry of `stride_` reals.
  std::size_t axis_ = 0;
  std::int64_t pieces_ = 1, step_ = 1, stride_ = 1;
  /// The product of the axes before it.
  std::int64_t outer_ = 1;
};

}  // namespace spinlens::storage::hdf5
