#include "config/spectra.hpp"

#include <nanobind/stl/string.h>

#include <stdexcept>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>
#include <spinlens/lensing/theory.hpp>

#include "arrays.hpp"
#include "config/plausibility.hpp"
#include "formats/names.hpp"
#include "released.hpp"
#include "text.hpp"

namespace spinlens::python {
namespace {

// The rows are in the order of spinlens.spectra.NAMES.
Spectra spectra_from_rows(const Contiguous<const double>& rows) {
  if (rows.ndim() != 2 || rows.shape(0) != config::kSpectrumMembers.size()) {
    throw std::invalid_argument("spectra are seven rows");
  }
  Spectra spectra;
  const double* values = rows.data();
  for (const auto row : config::kSpectrumMembers) {
    (spectra.*row).assign(values, values + rows.shape(1));
    values += rows.shape(1);
  }
  return spectra;
}

nb::list rows_of_spectra(const Spectra& spectra) {
  nb::list rows;
  for (const auto row : config::kSpectrumMembers)
    rows.append(to_numpy(spectra.*row, {spectra.lmax() + 1}));
  return rows;
}

}  // namespace

void bind_spectra(nb::module_& module) {
  nb::enum_<config::LensField>(module, "LensField")
      .value("potential", config::LensField::potential)
      .value("deflection", config::LensField::deflection)
      .value("curl", config::LensField::curl);
  nb::class_<Spectra>(module, "Spectra").def("rows", rows_of_spectra);
  module.def("spectra", spectra_from_rows);

  module.def("read_spectra", [](const nb::bytes& source, const std::string& format) {
    const std::string name = string_of(source);
    config::SpectraTable table;
    run_released(0, [&](const Execution& /*execution*/) {
      table = config::read_spectra(name, config::parse_spectrum_format(format));
    });
    return nb::make_tuple(std::move(table.cl), messages_of(table.diagnostics));
  });
  module.def("check_unlensed", [](const Spectra& cl, const std::string& name) {
    config::SpectraTable table = config::spectra_of_arrays(cl, name, config::UnitOfArrays::any);
    if (table.lensed) {
      table.diagnostics.warnings.push_back(name + " is lensed already (" + *table.lensed +
                                           "), and is lensed twice");
    }
    return messages_of(table.diagnostics);
  });
  module.def("potential_slip", [](const OptionalAlm& potential, config::LensField meant) {
    const AlmIn alm = view_of(potential);
    if (!alm.visit([](const auto& own) { return is_on_gpu(own.values().data()); })) {
      return config::potential_slip(alm, alm.lmax(), meant);
    }
    std::vector<double> cl(alm.lmax() + 1);
    cross_spectrum(alm, alm, cl, {});
    return config::potential_slip(cl, meant);
  });
  using Theory = Spectra (*)(const Spectra&, int, const Execution&);
  for (const auto& call : {std::pair<const char*, Theory>{"lensed_spectra", lensed_spectra},
                           {"lensed_gradient_spectra", lensed_gradient_spectra}}) {
    module.def(call.first, [compute = call.second](const Spectra& unlensed, int lmax, int threads) {
      Spectra lensed;
      run_released(threads, [&](const Execution& execution) {
        lensed = compute(unlensed, lmax, execution);
      });
      return lensed;
    });
  }

  using Reals = Contiguous<const double>;
  module.def(
      "pseudo_cl",
      [](const Reals& maps, const Geometry& grid, const Reals& weight, const Contiguous<double>& cl,
         const std::optional<Reals>& other, int threads) {
        run_released(threads, [&](const Execution& execution) {
          pseudo_cl(maps_of(maps), grid, span_of(weight), maps_of(cl),
                    other ? maps_of(*other) : View2<const double>(), execution);
        });
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  module.def("expected_pseudo_cl", [](const Reals& cl, const Geometry& grid, const Reals& weight,
                                      const Contiguous<double>& expected, int threads) {
    run_released(threads, [&](const Execution& execution) {
      expected_pseudo_cl(maps_of(cl), grid, span_of(weight), maps_of(expected), execution);
    });
  });
}

}  // namespace spinlens::python
