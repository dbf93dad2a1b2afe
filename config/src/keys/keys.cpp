#include "keys/keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <numbers>
#include <type_traits>

#include <spinlens/lensing/filter.hpp>
#include <spinlens/lensing/lens.hpp>

#include "formats/words.hpp"
#include "keys/layer.hpp"

namespace spinlens::config {
namespace {

using namespace value;

// A member of a Config, const or not.
#define SPINLENS_MEMBER(member) \
#member, [](auto& config) -> auto& { return config.member; }
#define SPINLENS_FILTERING(member) \
  "reconstruction." #member, [](auto& config) -> auto& { return config.filtering.member; }

template <class Member, class Read>
Key declare(std::string_view name, Member member, const Type<Read>& type, Default fallback,
            std::string_view help) {
  using Value = std::remove_reference_t<decltype(member(std::declval<Config&>()))>;
  Key key{std::string(name), fallback, std::string(help), type.description};
  key.read = [=](Config& config, const YamlNode& node, const ValueContext& context) {
    member(config) = static_cast<Value>(type.read(node, context));
  };
  key.write = [=](const Config& config) { return type.write(member(config)); };
  if constexpr (std::is_same_v<Value, std::filesystem::path> ||
                std::is_same_v<Value, std::vector<std::filesystem::path>> ||
                std::is_same_v<Value, IndexedPath> || std::is_same_v<Value, SpectraSource>) {
    key.input = [=](const Config& config) -> KeyFile { return member(config); };
  }
  return key;
}

void only_for(GridType type, Key& key) { key.grid_type = type; }
void outside_digest(Key& key) { key.is_in_digest = false; }

// Layers read the entries of such a key, which stays out of the digest.
Key named_entries(std::string_view name, std::string description, std::string help) {
  Key key{std::string(name), {"{}"}, std::move(help), std::move(description)};
  key.read = [](Config&, const YamlNode&, const ValueContext&) {};
  key.write = [](const Config&) { return "{}"; };
  key.is_in_digest = false;
  return key;
}

std::string derived_buffer(const Config& c) { return std::to_string(base_buffer(c.lmax)); }
std::string derived_nside(const Config& c) { return std::to_string(default_nside(c.band_limit())); }
std::string derived_samples(const Config& c) {
  return std::to_string(default_samples(std::min(c.band_limit(), kMaxBandLimit)));
}
std::string derived_resolution(const Config& c) {
  for (const double arcmin : {60., 30., 20., 15., 12., 10., 6., 5., 4., 3., 2., 1., 0.5}) {
    if (360 * 60 / arcmin >= default_samples(c.band_limit())) return format_real(arcmin);
  }
  return "0.25";
}
std::string derived_noise(const Config& c) {
  return format_real(std::numbers::sqrt2 * c.instrument.noise_uk_arcmin);
}
std::string derived_beta(const Config& c) {
  return c.boost.direction ? format_real(kSolarBeta) : "null";
}
// A template raises it afterwards, so that it then enters the digest.
std::string derived_lmin_b(const Config& /*config*/) { return "2"; }
std::string derived_planes(const Config& c) { return c.planes.shells.empty() ? "1" : "6"; }
std::string derived_seed(const Config& c) { return std::to_string(c.campaign.seed); }

Type<Frame> frames() { return choice<Frame>({kFrameNames.begin(), kFrameNames.end()}); }
Type<GridType> grid_types() { return choice<GridType>({"healpix", "equiangular", "car"}); }

std::vector<Key> declare_keys() {
  constexpr Default kRequired{""};
  constexpr Default kNone{"null"};
  constexpr std::uint64_t kMostSamples = 1 << 20;
  constexpr std::uint64_t kLastFirst = 1'000'000'000'000;
  const auto formats = choice<SpectrumFormat>(spectrum_format_names());

  std::vector<Key> keys;
  const auto add = [&](std::string_view name, auto member, const auto& type, Default fallback,
                       std::string_view help) -> Key& {
    return keys.emplace_back(declare(name, member, type, fallback, help));
  };
  add(SPINLENS_MEMBER(lmax), integer(2, kMaxBandLimit), kRequired,
      "The band limit of lensed_alm and of the spectra.");
  add(SPINLENS_MEMBER(lmax_buffer), buffer_size(),
      {"the largest of auto, 1024 and 2048 - lmax", derived_buffer},
      "The unlensed fields and the potentials reach L = lmax + lmax_buffer. auto is the "
      "least that loses under 1% of the lensing BB and 0.1% of TT and EE. The grid's defaults "
      "follow G, which is L if this key is set, and otherwise max(lmax + 1024, 2048).");
  add(SPINLENS_MEMBER(birefringence_degrees), real(-180, 180), {"0"},
      "A uniform rotation of polarization: Q + iU is multiplied by exp(2i times this).");
  keys.push_back(named_entries(
      kForegroundsKey, "name: {a foreground's keys}",
      "They join observed_map before the beam. For example: {dust: {map: dust.fits, law: dust, "
      "reference_ghz: 353, beta: 1.54, temperature_k: 20}}."));
  keys.back().write = write_foregrounds;

  add(SPINLENS_MEMBER(spectra.unlensed), spectra_path(true), {kBuiltInSpectra},
      "The unlensed CMB spectra and that of the lensing potential, up to at least L.");
  add(SPINLENS_MEMBER(spectra.format), formats, {"auto"}, "The layout of that file.");
  add(SPINLENS_MEMBER(spectra.lmin), integer(0, kMaxBandLimit), {"2"},
      "Nothing is drawn below this degree.");
  add(SPINLENS_MEMBER(spectra.lensing_amplitude), real(), {"1"},
      "A_L. The potential, drawn or given, is multiplied by its square root.");
  add(SPINLENS_MEMBER(spectra.correlate_phi), boolean(), {"true"},
      "Whether the potential is correlated with T and E.");
  add(SPINLENS_MEMBER(spectra.r), real(), {"0"},
      "Adds the built-in tensor modes (n_t = 0, pivot 0.05 per Mpc) at this ratio.");
  add(SPINLENS_MEMBER(spectra.tensor), spectra_path(false), kNone,
      "Your own tensor spectra, in the place of r. Zero beyond their end.");
  add(SPINLENS_MEMBER(spectra.tensor_format), formats, {"auto"}, "The layout of the tensor file.");
  add(SPINLENS_MEMBER(spectra.tensor_scale), real(), {"1"}, "Multiplies the tensor file's C_l.");
  add(SPINLENS_MEMBER(spectra.curl), path(), kNone,
      "A table of l and the raw C_l of the curl potential (not of the rotation).");
  add(SPINLENS_MEMBER(spectra.tracers), path(), kNone,
      "A table of l and the raw C_l of tracer_alm's fields, with named columns such as "
      "cibxcib, Pxcib and cibxg. P is the lensing potential.");
  for (const Modulation& one : modulations()) {
    const auto table = [name = std::string(one.name)](auto& config) -> auto& {
      return config.spectra.modulations.at(name);
    };
    add(fmt::format("spectra.{}", one.name), table, path(), kNone,
        fmt::format("A table of l and the raw C_l of {}{} that {}.", one.quantity,
                    one.unit == "rad" ? ", in radians," : "", one.effect));
  }

  add(SPINLENS_MEMBER(input.cmb_alm), path_with_index(), kNone,
      "The unlensed T, or T, E and B: healpy FITS or a spinlens HDF5 file.");
  add(SPINLENS_MEMBER(input.cmb_unit), or_null(temperature_unit()), kNone,
      "The unit of cmb_alm. If null, the one that the file states, or else uK. "
      "dimensionless is Delta T / T.");
  keys.back().also_undigested = "uK";
  add(SPINLENS_MEMBER(input.phi_alm), path_with_index(), kNone,
      "The lensing potential. Give at most one of phi_alm, kappa_alm and kappa_map.");
  add(SPINLENS_MEMBER(input.kappa_alm), path_with_index(), kNone, "The convergence, as a_lm.");
  add(SPINLENS_MEMBER(input.kappa_map), path_with_index(), kNone,
      "The convergence, as a HEALPix FITS map, ring or nested.");
  add(SPINLENS_MEMBER(input.kappa_column), column(), {"0"}, "The column of kappa_map.");
  add(SPINLENS_MEMBER(input.kappa_lmax), or_null(integer(0, kMaxBandLimit)), kNone,
      "kappa_map is analysed to here, at most 3 nside - 1. If null, min(L, 2 nside).");
  add(SPINLENS_MEMBER(input.kappa_window), window_path(), kNone,
      "A table of l and w to divide kappa_map's a_lm by. healpix is the pixel window of "
      "that map's nside.");
  add(SPINLENS_MEMBER(input.curl_alm), path_with_index(), kNone, "The curl potential.");

  add(SPINLENS_MEMBER(planes.shells), shells(), kNone,
      "The mass shells of a light cone. Each has a HEALPix FITS map, whose path may hold {index}, "
      "its comoving limits in Mpc / h and its redshift.");
  add(SPINLENS_MEMBER(planes.count), integer(0, kMaxDrawnPlanes),
      {"6 with shells, and otherwise 1", derived_planes},
      "The drawn Gaussian planes, in equal slabs of the distance that the shells leave. With 1 and "
      "no shells, no rays are traced.");
  add(SPINLENS_MEMBER(planes.lmax), or_null(integer(2, kMaxBandLimit)), kNone,
      "The planes' band limit. If null, max(L, 2 lmax), as far as the spectra reach.");
  add(SPINLENS_MEMBER(planes.rings), or_null(integer(1, kMaxRayRings)), kNone,
      "The rings from which rays start. If null, enough to keep the rotation from aliasing.");
  add(SPINLENS_MEMBER(planes.content), choice<ShellContent>({"overdensity", "counts"}),
      {"overdensity"}, "What the shells' maps hold. Masses and densities are read as counts.");
  add(SPINLENS_MEMBER(planes.window), window_path(), kNone,
      "A table of l and w to divide the shells' a_lm by. healpix is the pixel window of each "
      "map's nside.");
  add(SPINLENS_MEMBER(planes.omega_m), or_null(real(0.001, 1)), kNone,
      "Today's density of matter, over the critical one. Shells need it.");
  add(SPINLENS_MEMBER(planes.source_distance), or_null(real(1, 1e5)), kNone,
      "Comoving, in Mpc / h. If null, that of last scattering in planck2018.");

  add(SPINLENS_MEMBER(lensing.method),
      choice<Method>({"interpolation", "gradient", "direct", "none"}), {"interpolation"},
      "gradient is first order in the deflection, direct is exact and slow.");
  add(SPINLENS_MEMBER(lensing.epsilon), real(kMinEpsilon, kMaxEpsilon), {"1.0e-7"},
      "The bound on each map's rms error, relative to the field's rms.");
  add(SPINLENS_MEMBER(lensing.alm_epsilon), real(kMinAlmEpsilon, kMaxAlmEpsilon), {"1.0e-3"},
      "The bound on the aliasing in lensed_alm, relative to the rms of T and of E + iB.");

  add(SPINLENS_MEMBER(boost.direction), or_null(boost_direction()), kNone,
      "Where the observer moves towards. A frame's name gives the solar system's own "
      "direction in that frame. If null, there is no boost.");
  add(SPINLENS_MEMBER(boost.beta), or_null(real(0, kMaxBeta)),
      {"0.001235 with a direction", derived_beta}, "The speed, over that of light.");
  add(SPINLENS_MEMBER(boost.frequency_ghz), or_null(real(kMinGhz, kMaxGhz)), kNone,
      "Maps get the Doppler modulation of this frequency. If null, that of "
      "thermodynamic temperature.");

  add(SPINLENS_MEMBER(grid.type), grid_types(), {"healpix"}, "The pixels of every map.");
  add(SPINLENS_MEMBER(grid.frame), or_null(frames()), kNone,
      "Inputs that state another frame are rotated into it. If null, the frame that the "
      "masks, the maps of depth or hits and the boost name, or else equatorial unless the grid is "
      "HEALPix.");
  add(SPINLENS_MEMBER(grid.mask), paths(), kNone,
      "FITS maps, whose common pixels above zero are kept. A HEALPix map stores only "
      "those, and any other holds zero in the rest.");
  add(SPINLENS_MEMBER(grid.mask_column), column(), {"0"}, "The column of the mask.");
  only_for(GridType::healpix,
           add(SPINLENS_MEMBER(grid.nside), integer(1, kMaxNside),
               {"the least power of two >= G / 2", derived_nside}, "The resolution."));
  only_for(GridType::healpix,
           add(SPINLENS_MEMBER(grid.ordering), choice<Ordering>({"ring", "nested"}), {"ring"},
               "The order of the pixels."));
  only_for(GridType::equiangular,
           add(SPINLENS_MEMBER(grid.ntheta), integer(2, kMostSamples), {"2 G + 1", derived_samples},
               "The rings, both poles included."));
  only_for(GridType::equiangular,
           add(SPINLENS_MEMBER(grid.nphi), integer(1, kMostSamples), {"2 G + 1", derived_samples},
               "The columns, the first at longitude 0."));
  only_for(GridType::car,
           add(SPINLENS_MEMBER(grid.resolution_arcmin), real(0.025, 10800),
               {"a round size that gives at least 2 G + 1 columns", derived_resolution},
               "The side of a pixel, which must divide 180 degrees."));
  only_for(GridType::car,
           add(SPINLENS_MEMBER(grid.variant), choice<CarVariant>({"fejer1", "cc"}), {"fejer1"},
               "cc has rows at the poles, fejer1 half a pixel from them."));
  only_for(GridType::car, add(SPINLENS_MEMBER(grid.declination), or_null(declination()), kNone,
                              "A band, in degrees. If null, the full sky."));
  only_for(GridType::car, add(SPINLENS_MEMBER(grid.right_ascension), or_null(right_ascension()),
                              kNone, "A patch, from min eastward to max. If null, a whole turn."));

  add(SPINLENS_MEMBER(instrument.beam_fwhm_arcmin), real(0, 10800), {"0"},
      "The Gaussian beam of observed_map. The reconstruction's filters allow for it too.");
  add(SPINLENS_MEMBER(instrument.beam), path(), kNone,
      "Or a table of l, b_T and perhaps b_P: amplitudes, used as given.");
  add(SPINLENS_MEMBER(instrument.noise_uk_arcmin), real(), {"0"},
      "The white noise in temperature.");
  add(SPINLENS_MEMBER(instrument.polarization_noise_uk_arcmin), real(),
      {"sqrt(2) times noise_uk_arcmin", derived_noise}, "The white noise in Q and in U.");
  add(SPINLENS_MEMBER(instrument.knee), or_null(noise_knee()), kNone,
      "The noise in temperature is white times 1 + (l / l_knee)^alpha.");
  add(SPINLENS_MEMBER(instrument.polarization_knee), or_null(noise_knee()), kNone,
      "The same for polarization. If null, its noise is white.");
  add(SPINLENS_MEMBER(instrument.knee_lmin), integer(2, kMaxBandLimit), {"2"},
      "Below it, the noise that the knees add keeps the power that it has here.");
  add(SPINLENS_MEMBER(instrument.noise_spectrum), path(), kNone,
      "Or a table of l, N_T and perhaps N_P, in uK^2 sr and not divided by the beam. "
      "A missing N_P is 2 N_T.");
  add(SPINLENS_MEMBER(instrument.depth_map), path(), kNone,
      "A FITS map, which multiplies the noise's rms.");
  add(SPINLENS_MEMBER(instrument.hits_map), path(), kNone,
      "Or a FITS map of hits or inverse variances, in any unit. A pixel without hits holds zero.");
  add(SPINLENS_MEMBER(instrument.pixel_window), window_path(), kNone,
      "A table of l, w_T and perhaps w_P, which multiplies the beam. healpix is the window "
      "of the grid's nside.");
  add(SPINLENS_MEMBER(instrument.frequency_ghz), or_null(real(kMinGhz, kMaxGhz)), kNone,
      "The frequency at which the foregrounds and the Doppler modulation are seen. If null, the "
      "modulation is the boost's.");
  add(SPINLENS_MEMBER(instrument.splits), integer(1, kMaxSplits), {"1"},
      "Each split has independent noise, of this many times the power.");
  keys.push_back(named_entries(
      kChannelsKey, "name: {any of the instrument's other keys}",
      "Each channel gets its own observed_map, noise_map and foreground_map. Its keys win over the "
      "instrument's."));
  keys.back().write = write_channels;

  add(SPINLENS_MEMBER(reconstruction.estimator),
      choice<Estimator>({kEstimatorNames.begin(), kEstimatorNames.end()}), {"mv"},
      "Of the products that estimate the potentials. p is ee with eb, mv is all five, and gmv also "
      "filters T and E jointly.");
  add(SPINLENS_MEMBER(reconstruction.lmin), integer(0, kMaxBandLimit), {"2"},
      "The first multipole of the data that the estimator uses.");
  add(SPINLENS_MEMBER(reconstruction.lmax), or_null(integer(2, kMaxBandLimit)), kNone,
      "The last one. If null, lmax.");
  add(SPINLENS_MEMBER(reconstruction.lmax_phi), or_null(integer(1, kMaxBandLimit)), kNone,
      "Where the estimates end. If null, reconstruction.lmax.");
  add(SPINLENS_FILTERING(data), choice<EstimatorData>({"lensed_alm", "observed_map"}),
      {"lensed_alm"},
      "What the estimator is given: the noiseless full sky, or the mean of one channel's splits "
      "through the optimal filter.");
  add(SPINLENS_FILTERING(channel), plain_name(), kNone, "That channel, if there are several.");
  add(
      "reconstruction.mask", [](auto& config) -> auto& { return config.filtering_mask; }, paths(),
      kNone, "FITS maps, whose common pixels above zero are all that the optimal filter uses.");
  add(SPINLENS_FILTERING(method), choice<EstimatorMethod>({"quadratic", "iterative"}),
      {"quadratic"},
      "iterative finds the most probable potential, and needs observed_map. It uses T too if the "
      "estimator is mv or gmv.");
  add(SPINLENS_FILTERING(lmin_b), integer(2, kMaxBandLimit + 1),
      {"200 with b_template_alm or delensed_cl, and otherwise 2", derived_lmin_b},
      "B below it is left out of the data, and is what those two products hold.");
  add(SPINLENS_FILTERING(mean_field_draws), integer(0, 10'000), {"12"},
      "The Gaussian skies from which the mean field of observed_map is found.");
  add(SPINLENS_FILTERING(tolerance), or_null(real(kMinFilterTolerance, kMaxFilterTolerance)), kNone,
      "The bound on the optimal filter's relative error, or the tolerance of the iterative method. "
      "If null, 0.001 or 0.01.");

  add(SPINLENS_MEMBER(campaign.seed), integer(), {"0"},
      "Seeds the unlensed CMB, the tensors and the foregrounds that have spectra.");
  add(SPINLENS_MEMBER(campaign.phi_seed), integer(), {"the same as seed", derived_seed},
      "Seeds the potentials, the tracers and modulations such as the rotation.");
  add(SPINLENS_MEMBER(campaign.noise_seed), integer(), {"the same as seed", derived_seed},
      "Seeds the noise.");
  outside_digest(add(SPINLENS_MEMBER(campaign.first), integer(0, kLastFirst), {"0"},
                     "The index of the first realization."));
  outside_digest(add(SPINLENS_MEMBER(campaign.count), integer(1, kMaxCount), {"1"},
                     "The number of realizations."));
  add(SPINLENS_MEMBER(campaign.share_phi), share(), {"1"},
      "This many consecutive realizations share their potentials: 2 gives N1 pairs.");
  add(SPINLENS_MEMBER(campaign.share_cmb), share(), {"1"},
      "This many consecutive realizations share their unlensed CMB.");
  keys.push_back(named_entries(kVariantsKey, "name: {dotted.key: value}",
                               "Each runs in the place of the base config, into a folder of its "
                               "name. For example: {weak: {spectra.lensing_amplitude: 0.9}}."));

  outside_digest(
      add(SPINLENS_MEMBER(output.directory), path(), {"output"}, "Where the campaign's files go."));
  add(SPINLENS_MEMBER(output.format), choice<FileFormat>({"hdf5", "fits"}), {"hdf5"},
      "One HDF5 file for a realization, or one FITS file for each of its products.");
  add(SPINLENS_MEMBER(output.precision), choice<Precision>({"float64", "float32"}), {"float64"},
      "Of maps and a_lm. With float32 and an epsilon of 2e-6 or more, also of the computation.");
  outside_digest(add(
      SPINLENS_MEMBER(output.products), products(), {"lensed_map"},
      "What to write for each realization. There are " + enumerate(product_names(), "and") + "."));
  return keys;
}

std::vector<Key> declare_foreground_keys() {
  constexpr double kHighestReferenceGhz = 3000;
  std::vector<Key> keys;
  const auto add = [&](std::string_view name, auto member, const auto& type,
                       std::string_view help) {
    keys.push_back(declare(foreground_key("NAME", name.substr(name.find('.') + 1)), member, type,
                           {"null"}, help));
  };
  add(SPINLENS_MEMBER(foreground.map), path_with_channel(),
      "A full-sky HEALPix or CAR map of T, or of T, Q and U. Give exactly one of map, alm, spectra "
      "and tracer.");
  add(SPINLENS_MEMBER(foreground.alm), path_with_channel(), "T, or T, E and B, as healpy's a_lm.");
  add(SPINLENS_MEMBER(foreground.spectra), path_with_channel(),
      "A table of l and the raw TT, EE, BB and TE, from which a Gaussian field is drawn.");
  add(SPINLENS_MEMBER(foreground.tracer), plain_name(), "One of spectra.tracers, which gives T.");
  add(SPINLENS_MEMBER(foreground.unit), or_null(foreground_unit()),
      "If null, the one that the file states, or else uK, or y for tsz.");
  add(SPINLENS_MEMBER(foreground.frame), or_null(frames()),
      "If null, the one that the file states, or else the grid's.");
  add(SPINLENS_MEMBER(foreground.law), or_null(choice<Law>({kLawNames.begin(), kLawNames.end()})),
      "How it depends on frequency. If null, cmb, which is the same in every channel.");
  keys.back().also_undigested = "cmb";
  add(SPINLENS_MEMBER(foreground.reference_ghz), or_null(real(kMinGhz, kHighestReferenceGhz)),
      "The frequency at which the field is given.");
  add(SPINLENS_MEMBER(foreground.beta), or_null(real(-20, 20)),
      "The spectral index of dust and of power_law.");
  add(SPINLENS_MEMBER(foreground.temperature_k), or_null(real(1, 1e4)), "The temperature of dust.");
  add(SPINLENS_MEMBER(foreground.scale), channel_factors(),
      "In the place of a law, what multiplies the field in each channel.");
  return keys;
}

#undef SPINLENS_MEMBER
#undef SPINLENS_FILTERING

}  // namespace

std::string_view Key::section() const {
  const std::size_t dot = name.find('.');
  return dot == std::string_view::npos ? "" : std::string_view(name).substr(0, dot);
}

void Key::set_default(Config& config, const ValueContext& context) const {
  const std::string text = fallback.derive ? fallback.derive(config) : std::string(fallback.text);
  read(config, text == "null" ? YamlNode{} : YamlNode{YamlNode::Kind::scalar, text}, context);
}

const std::vector<Key>& all_keys() {
  static const std::vector<Key> keys = declare_keys();
  return keys;
}

const std::vector<Key>& foreground_keys() {
  static const std::vector<Key> keys = declare_foreground_keys();
  return keys;
}

const Key* find_key(std::string_view name) {
  for (const Key& key : all_keys()) {
    if (key.name == name) return &key;
  }
  return nullptr;
}

std::string grid_type_name(GridType type) { return grid_types().write(type); }

int base_buffer(int lmax) { return std::max(1024, 2048 - lmax); }

int default_nside(int band_limit) {
  const auto half = static_cast<unsigned>(band_limit + 1) / 2;
  return std::min(static_cast<int>(std::bit_ceil(half)), kMaxNside);
}

}  // namespace spinlens::config
