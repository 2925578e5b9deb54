#include "modegrid/base/utf8.hpp"

#include "modegrid/base/error.hpp"

namespace modegrid {

namespace {

/// The bytes of the first character, by table 3-7 of the Unicode standard; 0 if it is ill formed.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xe0 ? 2 : (lead < 0xf0 ? 3 : 4);
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  int least = lead == 0xe0 ? 0xa0 : (lead == 0xf0 ? 0x90 : 0x80);
  int most = lead == 0xed ? 0x9f : (lead == 0xf4 ? 0x8f : 0xbf);
  for (std::size_t k = 1; k < length; ++k, least = 0x80, most = 0xbf) {
    const auto byte = static_cast<unsigned char>(text[k]);
    if (byte < least || byte > most) return 0;
  }
  return length;
}

}  // namespace

std::string as_valid_utf8(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    result += length > 0 ? text.substr(0, length) : "\xef\xbf\xbd";
    text.remove_prefix(length > 0 ? length : 1);
  }
  return result;
}

Error::Error(const std::string& message) : std::runtime_error(as_valid_utf8(message)) {}

}  // namespace modegrid
