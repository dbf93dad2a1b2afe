#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <spinlens/core/geometry.hpp>
#include <spinlens/core/plate_carree.hpp>

#include "arrays.hpp"
#include "formats/wcs.hpp"

namespace spinlens::python {
namespace {

using Limits = std::optional<std::array<double, 2>>;

std::vector<double> vector_of(const Contiguous<const double>& values) {
  return {values.data(), values.data() + values.size()};
}

}  // namespace

void bind_grids(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Card>(module, "Card").def(nb::init<std::string, decltype(Card::value)>());
  nb::class_<Geometry>(module, "Grid")
      .def("shape", &Geometry::shape)
      .def(
          "angles",
          [](const Geometry& self, const Contiguous<double>& theta, const Contiguous<double>& phi) {
            const nb::gil_scoped_release released;
            self.angles(span_of(theta), span_of(phi));
          })
      .def("weights",
           [](const Geometry& self, const Contiguous<double>& weights) {
             const nb::gil_scoped_release released;
             self.weights(span_of(weights));
           })
      .def("has_pixels_of",
           [](const Geometry& self, const Geometry& other) {
             constexpr double kOfAStep = 1e-6;
             const auto own = as_plate_carree(self), others = as_plate_carree(other);
             return own && others && plate_carree::have_same_pixels(*own, *others, kOfAStep);
           })
      .def("header", [](const Geometry& self) {
        nb::dict header;
        for (const Card& card : self.header()) header[card.key.c_str()] = card.value;
        return header;
      });

  module.def("healpix", [](int nside, bool nested) -> Geometry {
    return Healpix{nside, nested ? Ordering::nested : Ordering::ring};
  });
  module.def("equiangular", [](int ntheta, int nphi) -> Geometry {
    return Equiangular{ntheta, nphi};
  });
  module.def("gauss_legendre", [](int ntheta, int nphi) -> Geometry {
    return GaussLegendre{ntheta, nphi};
  });
  module.def(
      "car",
      [](double resolution, bool cc, Limits declination, Limits right_ascension) -> Geometry {
        return Car{resolution, cc ? CarVariant::cc : CarVariant::fejer1, declination,
                   right_ascension};
      },
      "resolution_arcmin"_a, "cc"_a, "declination"_a.none(), "right_ascension"_a.none());
  module.def("plate_carree",
             [](int rows, int columns, std::array<double, 2> first,
                std::array<double, 2> steps) -> Geometry {
               return PlateCarree{rows, columns, first[0], first[1], steps[0], steps[1]};
             });
  module.def("wcs_pixels",
             [](const std::vector<Card>& cards, const std::vector<std::int64_t>& shape) {
               const PlateCarree grid =
                   config::wcs_pixels(config::keywords_of(cards), shape).value_or(PlateCarree{});
               return std::array{grid.declination, grid.right_ascension, grid.declination_step,
                                 grid.right_ascension_step};
             });
  module.def("rings",
             [](const Contiguous<const double>& theta, const std::vector<int>& nphi,
                const Contiguous<const double>& phi0,
                const Contiguous<const double>& weights) -> Geometry {
               return Rings{vector_of(theta), nphi, vector_of(phi0), vector_of(weights)};
             });
  module.def(
      "points",
      [](const Contiguous<const double>& theta, const Contiguous<const double>& phi) -> Geometry {
        return Points{vector_of(theta), vector_of(phi)};
      });
}

}  // namespace spinlens::python
