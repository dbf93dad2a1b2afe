#pragma once

namespace spinlens {

/// A linear operator, or its transpose.
enum class Direction { forward, adjoint };

}  // namespace spinlens
