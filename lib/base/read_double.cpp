#include "modegrid/base/read_double.hpp"

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>
#if __has_include(<xlocale.h>)
#include <xlocale.h>
#endif

namespace modegrid {

std::from_chars_result read_double_by_c(const char* first, const char* last, double& value) {
  static auto* const plain = newlocale(LC_ALL_MASK, "C", nullptr);
  // Unlike from_chars, strtod would take blanks, a plus sign and hexadecimal numbers.
  const std::string text(first, std::find_if(first, last, [](char c) {
                           return std::string_view("0123456789+-.eEinfINFatyATY").find(c) ==
                                  std::string_view::npos;
                         }));
  char* stop = nullptr;
  errno = 0;
  const double found = strtod_l(text.c_str(), &stop, plain);
  if (stop == text.c_str() || text[0] == '+') return {first, std::errc::invalid_argument};
  const char* end = first + (stop - text.c_str());
  if (errno == ERANGE && (found == 0 || std::isinf(found)))
    return {end, std::errc::result_out_of_range};
  value = found;
  return {end, std::errc{}};
}

}  // namespace modegrid
