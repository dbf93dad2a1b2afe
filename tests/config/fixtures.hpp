#pragma once

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "config/load.hpp"
#include "support/scratch.hpp"

namespace spinlens::config {

/// The message of the Error that `action` throws.
inline std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "nothing was refused";
}

inline void check_mentions(const std::string& text, std::string_view part) {
  INFO("text: ", text);
  INFO("expected: ", std::string(part));
  CHECK(text.find(part) != std::string::npos);
}

inline std::string joined(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) text += line + '\n';
  return text;
}

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text = text.substr(0, at).append(to).append(text, at + from.size());
  }
  return text;
}

/// Loads text as the file survey.yaml in /surveys.
inline ConfigSet configs_of(const std::string& yaml,
                            const std::vector<std::string>& overrides = {}) {
  return load_text({yaml, "survey.yaml", "/surveys"}, overrides);
}

/// A scratch folder that configs are written to.
struct Folder : Scratch {
  void write(const std::string& name, const std::string& content) const {
    std::ofstream(path / name, std::ios::binary) << content;
  }
  [[nodiscard]] Config config(const std::string& yaml) const {
    write("survey.yaml", yaml);
    return load(path / "survey.yaml").base;
  }
};

/// How a table scales its columns.
enum class Scaling { camb, camb_scalar, class_style, raw };

/// The number that a table holds for a spectrum, from the formats' definitions.
inline double tabulated(const Spectra& c, std::string_view name, int l, Scaling scaling) {
  constexpr double kTemperature = 2.7255e6;
  const std::map<std::string_view, const std::vector<double>*> spectra{
      {"TT", &c.tt}, {"EE", &c.ee}, {"BB", &c.bb}, {"TE", &c.te},
      {"PP", &c.pp}, {"TP", &c.tp}, {"EP", &c.ep}};
  const double value = (*spectra.at(name))[l];
  const int potentials = (name[0] == 'P') + (name[1] == 'P');
  const double ll = l * (l + 1.0);
  const double d = ll * value / (2 * std::numbers::pi);
  if (scaling == Scaling::raw) return value;
  if (scaling == Scaling::class_style) return d / std::pow(kTemperature, 2 - potentials);
  if (scaling == Scaling::camb || potentials == 0) return d * std::pow(ll, potentials / 2.0);
  return value * std::pow(kTemperature, potentials) * std::pow(l, 2 + potentials);
}

/// Rows of l and the columns that `order` names, such as "TT EE TE", with no header.
inline std::string rows_of(const Spectra& c, std::string_view order, Scaling scaling, int last,
                           int first = 2) {
  std::string text;
  for (int l = first; l <= last; ++l) {
    text += std::to_string(l);
    for (std::size_t at = 0; at < order.size(); at += 3) {
      text += fmt::format(" {:.12e}", tabulated(c, order.substr(at, 2), l, scaling));
    }
    text += '\n';
  }
  return text;
}

inline constexpr std::string_view kCambOrder = "TT EE BB TE PP TP EP";

inline std::string camb_table(const Spectra& c, int last) {
  return fmt::format("# L {}\n{}", kCambOrder, rows_of(c, kCambOrder, Scaling::camb, last));
}

}  // namespace spinlens::config
