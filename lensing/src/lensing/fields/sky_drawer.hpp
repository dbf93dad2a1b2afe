#pragma once

#include <map>
#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "lensing/fields/covariance.hpp"
#include "lensing/fields/gaussians.hpp"
#include "lensing/fields/sky_fields.hpp"

namespace spinlens {

/// Draws the fields of a model, as docs/draws.md lays down. Immutable once built, so threads may
/// share one.
class SkyDrawer {
 public:
  /// Throws what check_covariance and tracer_factor throw.
  SkyDrawer(const SkyModel& model, int band_limit);

  /// The fields that are not zero in every sky, or whose spectra end below the band limit.
  [[nodiscard]] FieldNames nonzero_fields() const;

  /// Whether floats have the range for every field.
  [[nodiscard]] bool fits_floats() const;

  /// Fills the fields, all of the drawer's band limit: the CMB from one sky and the rest from
  /// another, or the same. No field's bits depend on which others are drawn. The tracers follow
  /// `given_phi` if there is one. Neither it nor they are scaled by the lensing amplitude.
  /// If it `rounds`, fields of doubles get the values that floats would.
  /// Throws std::invalid_argument if the spectra of a field end below the band limit.
  void draw(const DrawKey& cmb, const DrawKey& potentials, AlmIn given_phi,
            const std::map<std::string, AlmOut>& fields, bool rounds,
            const Execution& execution) const;

 private:
  /// One column of a CovarianceFactor: unit Gaussians, and their amplitude in each field, which
  /// ends at the last l where it is not zero.
  struct Column {
    Stream stream;
    /// What its key is mixed with, if anything.
    std::string name;
    std::vector<std::pair<std::string, std::vector<double>>> terms;
  };
  struct Reach {
    std::string source;
    int lmax;
  };

  /// `columns` has no terms yet, and `fields` names the rows. A row without a name is not drawn.
  void add(const CovarianceFactor& factor, std::vector<Column> columns,
           const std::vector<std::string>& fields);

  int band_limit_;
  /// In the order in which they are summed.
  std::vector<Column> columns_;
  /// Where each field's spectra end.
  std::map<std::string, Reach> reach_;
  /// Turns a given phi into the unit Gaussians that would have drawn it.
  std::vector<double> whitening_;
};

/// A Gaussian field with this rms at each degree, which is zero beyond their end.
AlmSource gaussian_field(const DrawKey& key, Stream stream, std::vector<double> rms);

}  // namespace spinlens
