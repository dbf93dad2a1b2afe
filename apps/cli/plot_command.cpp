#include <fmt/format.h>

#include <filesystem>
#include <stdexcept>

#include "commands.hpp"
#include "output_file.hpp"
#include "plot/picture.hpp"
#include "storage/names.hpp"

namespace spinlens::cli {
namespace {

/// The one that --product names, else the map that a FITS file is named for.
std::optional<Product> product_to_plot(const Invocation& invocation,
                                       const std::filesystem::path& file) {
  if (const auto name = invocation.text("product")) {
    if (const auto product = find_product(*name)) return product;
    std::string maps;
    for (const ProductInfo& info : all_products()) {
      if (info.kind == ProductKind::map)
        maps += fmt::format("{}{}", maps.empty() ? "" : ", ", info.name);
    }
    throw std::invalid_argument(fmt::format("--product '{}' is not one of {}.", *name, maps));
  }
  const auto named =
      storage::parse_file_name(file.filename().string()).value_or(storage::FileName{});
  const bool is_map = named.product && product_info(*named.product).kind == ProductKind::map;
  return is_map ? named.product : std::nullopt;
}

int run_plot(const Invocation& invocation) {
  const std::filesystem::path file = invocation.operand.value_or("");
  const storage::Location location = storage::Location::of_file(file);
  const std::filesystem::path output = invocation.text("output").value_or(
      std::filesystem::path(file).replace_extension(".png").string());
  check_output_file(output, "output", {file});

  const auto sky = plot::read_maps(location, product_to_plot(invocation, file));
  if (!sky) {
    throw std::invalid_argument(fmt::format(
        "{} holds no map. Put lensed_map in output.products and run the campaign again.",
        location.name()));
  }
  write_output_file(output, plot::draw_png(*sky, invocation.execution()));
  if (!is_standard_output(output)) fmt::print("{}\n", output.string());
  return kDone;
}

}  // namespace

Command plot_command() {
  return {
      .name = "plot",
      .summary = "Draws a realization's maps",
      .details =
          "FILE is a realization's HDF5 file, or one of its FITS files. The picture shows each\n"
          "field on the full sky and in a patch, and lensed minus unlensed where both exist.\n",
      .operand = "FILE",
      .options = {{"output", "FILE.png", "Where it goes. The default is FILE's name with .png"},
                  {"product", "NAME",
                   "The map to draw. The default is lensed_map, if it is there"}},
      .run = run_plot};
}

}  // namespace spinlens::cli
