#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include <spinlens/lensing/lens.hpp>

#include "core/harmonics/alm_columns.hpp"

namespace spinlens {

/// "T", "E", "B", "phi", "curl", "born_phi", the name of a Modulation, or a tracer_field.
using FieldNames = std::set<std::string>;

/// The fields of a sky by their names. One that is zero is left out.
class SkyFields : public std::map<std::string, AlmIn> {
 public:
  SkyFields() = default;
  /// Throws std::invalid_argument for a modulation that does not exist.
  explicit SkyFields(const Sky& sky);

  /// Empty for a field that is zero.
  [[nodiscard]] AlmIn operator()(const std::string& name) const {
    return contains(name) ? at(name) : AlmIn();
  }
  [[nodiscard]] Teb<AlmIn> cmb() const { return {(*this)("T"), (*this)("E"), (*this)("B")}; }
  [[nodiscard]] FieldNames names() const;
  /// The highest among them, and at least 0.
  [[nodiscard]] int band_limit() const;
};

inline bool is_cmb(const std::string& field) {
  return field == "T" || field == "E" || field == "B";
}
inline std::string tracer_field(const std::string& tracer) { return "tracer " + tracer; }

/// Whether a sky with these fields is modulated, rotated or boosted.
bool has_effects(const FieldNames& fields, const LensOptions& options);

/// Maps that are linear in a sky's fields.
struct Quantity {
  /// A map of spin 0, or a pair of maps, whose coefficients are those of two fields times a
  /// function of the degree. A field without a name is zero.
  struct Term {
    int spin;
    std::string gradient, curl;
    double (*filter)(double l) = [](double) { return 1.0; };
  };

  std::string name;
  std::vector<Term> terms;

  [[nodiscard]] std::vector<int> spins() const;
  [[nodiscard]] FieldNames fields() const;
  /// One for each map.
  [[nodiscard]] std::vector<AlmSource> coefficients(const SkyFields& sky, int lmax) const;
};

/// T, Q and U.
const Quantity& stokes_parameters();
/// d_theta and d_phi.
const Quantity& deflection();
/// Phi and the curl, without their monopoles, which deflect nothing even where they are undefined.
const Quantity& potentials();
const Quantity& convergence();
/// The shear gamma, the convergence kappa and the rotation omega.
const Quantity& distortion();
/// eth T, eth P and eth-bar P.
const Quantity& cmb_gradients();
/// The map of one field.
inline Quantity map_of(const std::string& field) { return {field, {{0, field}}}; }

}  // namespace spinlens
