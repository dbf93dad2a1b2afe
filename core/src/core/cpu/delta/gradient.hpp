#pragma once

#include <span>

#include <spinlens/core/alm.hpp>

namespace spinlens {

/// Turns the column m of a real scalar's G into that of d_theta f, in place, and writes that of
/// d_phi f / sin(theta) to `eastward`. So a gradient costs the pass one scalar, where a field of
/// spin 1 costs two.
///
/// The division by sin(theta) magnifies rounding errors near the poles, but only in orders that
/// cannot occur there, which OrderLimit drops.
void take_gradient(int m, std::span<Complex> column, std::span<Complex> eastward);

}  // namespace spinlens
