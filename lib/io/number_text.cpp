#include "modegrid/io/number_text.hpp"
#include "modegrid/base/read_double.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/io/files.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

namespace modegrid::io {

namespace {

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [stop, problem] = read_number(text.data(), text.data() + text.size(), value);
  if (stop != text.data() + text.size()) return std::nullopt;
  const std::size_t exponent = text.find_first_of("eE");
  if (problem == std::errc::result_out_of_range && text.substr(exponent + 1).starts_with('-'))
    return 0;
  return problem == std::errc{} && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

/// Removes the marks from 1,234,567. Returns false if they stand elsewhere.
bool ungroup(std::string& text, char decimal_mark) {
  const std::string marks{decimal_mark == '.' ? ',' : '.', ' ', '\''};
  const std::size_t first = text.find_first_of(marks);
  if (first == std::string::npos) return true;
  const std::size_t start = text.starts_with('-') ? 1 : 0;
  const std::size_t end = std::min(text.find(decimal_mark), text.size());
  if (first <= start || first > start + 3 || first > end || text[start] == '0' ||
      (end - first) % 4 != 0)
    return false;
  const char mark = text[first];
  for (std::size_t at = first; at < end; ++at) {
    if ((at - first) % 4 == 0 ? text[at] != mark : text[at] < '0' || text[at] > '9') return false;
  }
  for (std::size_t at = end; at > first;) text.erase(at -= 4, 1);
  return true;
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char decimal_mark) {
  if (decimal_mark == '.') {
    if (const auto value = plain_number(text)) return value;
  }
  if (text.size() > 400) return std::nullopt;
  std::string plain = lower_case(std::string(trim(plain_symbols(text))));
  if (plain == "true" || plain == "false") return plain == "true" ? 1 : 0;
  if (plain.starts_with('\'')) plain.erase(0, 1);
  if (plain.starts_with('+')) plain.erase(0, 1);
  if (!ungroup(plain, decimal_mark)) return std::nullopt;
  std::ranges::replace(plain, decimal_mark, '.');
  std::ranges::replace(plain, 'd', 'e');
  return plain_number(plain);
}

bool is_missing_value(std::string_view cell) {
  const std::string word = lower_case(std::string(cell.substr(0, 12)));
  constexpr std::array<std::string_view, 9> kWords{"",    "nan",  "inf",  "-inf", "na",
                                                   "n/a", "null", "none", "#n/a"};
  return std::ranges::count(kWords, word) > 0 ||
         (word[0] == '#' && (word.back() == '!' || word.back() == '?'));
}

}  // namespace modegrid::io
