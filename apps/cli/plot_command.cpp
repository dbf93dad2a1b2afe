#include <fmt/format.h>

#include <filesystem>
#include <stdexcept>

#include "command.hpp"
#include "output_file.hpp"
#include "plot/picture.hpp"
#include "storage/names.hpp"

namespace spinlens::cli {
namespace {

/// The one that --product names, else the maps or a_lm that a FITS file is named for.
std::optional<std::string> product_to_plot(const Invocation& invocation,
                                           const std::filesystem::path& file) {
  if (auto name = invocation.text("product")) return name;
  const auto named = storage::parse_file_name(file.filename().string());
  if (!named || !named->key || product_info(named->key->product).kind == ProductKind::spectrum) {
    return std::nullopt;
  }
  return named->key->name();
}

int run_plot(const Invocation& invocation) {
  const std::filesystem::path file = invocation.operand.value_or("");
  const storage::Location location = storage::Location::of_file(file);
  const std::filesystem::path output = invocation.text("output").value_or(
      std::filesystem::path(file).replace_extension(".png").string());
  check_output_file(output, "output", {file});

  const auto sky = plot::read_maps(
      location, {.product = product_to_plot(invocation, file), .e_and_b = invocation.flag("eb")},
      invocation.execution());
  if (!sky) {
    throw std::invalid_argument(
        fmt::format("{} holds no map. Put lensed_map in output.products and run the campaign "
                    "again, or name stored a_lm with --product.",
                    location.name()));
  }
  if (!sky->warning.empty()) Invocation::warn(sky->warning);
  write_output_file(output, plot::draw_png(*sky, invocation.execution()));
  if (!is_standard_output(output)) fmt::print("{}\n", output.string());
  return kDone;
}

}  // namespace

Command plot_command() {
  return {
      .name = "plot",
      .summary = "Draw a realization's maps",
      .details =
          "FILE is a realization's HDF5 file, or one of its FITS files. The picture shows each\n"
          "field whole and in a close-up, and lensed minus unlensed where both exist. A map of\n"
          "part of the sky is drawn with axes. Without --product, a FITS file shows its own\n"
          "product, and an HDF5 file shows lensed_map, or else its first other map.\n",
      .operand = "FILE",
      .options = {{"output", "FILE.png", "Where it goes. The default is FILE's name with .png"},
                  {"product", "NAME",
                   "The maps or a_lm to draw, such as observed_map_f090_split0 or phi_alm"},
                  {"eb", "", "Draw E and B in place of Q and U"}},
      .run = run_plot};
}

}  // namespace spinlens::cli
