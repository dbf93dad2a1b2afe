#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formats/diagnostics.hpp"
#include "module.hpp"

namespace spinlens::python {

inline std::string string_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

/// Messages quote file names and files, which need not be UTF-8. Other bytes become escapes.
inline nb::object message_of(std::string_view text) {
  return nb::bytes(text.data(), text.size()).attr("decode")("utf-8", "backslashreplace");
}

inline nb::list messages_of(const std::vector<std::string>& texts) {
  nb::list messages;
  for (const std::string& text : texts) messages.append(message_of(text));
  return messages;
}

/// The notes, and the warnings.
inline nb::tuple messages_of(const config::Diagnostics& diagnostics) {
  return nb::make_tuple(messages_of(diagnostics.notes), messages_of(diagnostics.warnings));
}

}  // namespace spinlens::python
