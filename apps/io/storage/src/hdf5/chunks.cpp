#include "hdf5/chunks.hpp"

#include <algorithm>

namespace spinlens::storage::hdf5 {
namespace {

std::int64_t divide_up(std::int64_t a, std::int64_t b) { return (a + b - 1) / b; }

}  // namespace

Chunking::Chunking(const ProductLayout& layout) {
  constexpr std::int64_t kMostReals = 65536;
  const std::vector<std::int64_t> shape = layout.shape();
  dataset_shape_.assign(shape.begin(), shape.end());
  chunk_shape_ = dataset_shape_;

  axis_ = layout.has_axis_of_fields() ? 1 : 0;
  outer_ = layout.fields();
  stride_ = layout.field_size() * layout.reals_per_value() / shape[axis_];
  while (stride_ > kMostReals) {
    outer_ *= shape[axis_++];
    stride_ /= shape[axis_];
  }
  // Pieces of nearly one size leave the least padding.
  step_ = divide_up(shape[axis_], divide_up(shape[axis_], kMostReals / stride_));
  pieces_ = divide_up(shape[axis_], step_);
  std::fill_n(chunk_shape_.begin(), axis_, 1);
  chunk_shape_[axis_] = step_;
}

Chunking::Chunking(std::int64_t pixels) {
  constexpr std::int64_t kMostPixels = 32768;
  step_ = std::min(pixels, kMostPixels);
  pieces_ = divide_up(pixels, step_);
  dataset_shape_.assign(1, pixels);
  chunk_shape_.assign(1, step_);
}

Chunk Chunking::operator[](std::int64_t number) const {
  const auto length = static_cast<std::int64_t>(dataset_shape_[axis_]);
  const std::int64_t first = number % pieces_ * step_;
  const std::int64_t entries = std::min(step_, length - first);
  Chunk chunk{std::vector<hsize_t>(chunk_shape_.size()), chunk_shape_,
              (number / pieces_ * length + first) * stride_, entries * stride_};
  chunk.start[axis_] = first;
  chunk.extent[axis_] = entries;
  hsize_t rest = number / pieces_;
  for (std::size_t axis = axis_; axis-- > 0;) {
    chunk.start[axis] = rest % dataset_shape_[axis];
    rest /= dataset_shape_[axis];
  }
  return chunk;
}

}  // namespace spinlens::storage::hdf5
