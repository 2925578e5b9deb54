#include "modegrid/io/complex_files.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <span>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/io/archives.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/numpy.hpp"
#include "modegrid/io/sparse_files.hpp"

namespace modegrid::io {
namespace {

using Parts = std::array<std::string, 2>;

std::optional<Parts> split_matrix_market(const std::string& text) {
  Parts parts;
  int lines = 0;
  int number = 0;
  bool is_dense = false;
  for (std::size_t start = 0, end = 0; start < text.size();
       start = end + (text.compare(std::min(end, text.size()), 2, "\r\n") == 0 ? 2 : 1)) {
    end = std::min(text.size(), text.find_first_of("\r\n", start));
    ++number;
    const std::string line = text.substr(start, end - start);
    std::istringstream in(lines == 0 ? lower_case(line)
                                     : line.substr(0, line.find_first_of("%#\x1a")));
    const std::vector<std::string> words{std::istream_iterator<std::string>(in), {}};
    if (words.empty() || lines++ == 1) {
      for (std::string& part : parts) part += line + '\n';
    } else if (lines == 1) {
      if (words.size() < 5 || words[3] != "complex") return std::nullopt;
      is_dense = words[2] == "array";
      if (is_dense && words[4] == "hermitian")
        throw Error(
            "line 1: a dense Hermitian matrix is not read; save it as general, or in coordinates");
      for (const int k : {0, 1})
        parts[k] += fmt::format("{} {} {} real {}\n", words[0], words[1], words[2],
                                k == 1 && words[4] == "hermitian" ? "skew-symmetric" : words[4]);
    } else {
      if (is_dense ? words.size() != 2 : words.size() < 3 || words.size() > 4)
        throw Error(fmt::format(
            "line {}: a complex entry needs a real and an imaginary part; is the file truncated?",
            number));
      for (const int k : {0, 1})
        parts[k] += fmt::format("{} {}\n", fmt::join(std::span(words).first(words.size() - 2), " "),
                                words[words.size() - 2 + k]);
    }
  }
  return parts;
}

}  // namespace

std::optional<Parts> split_complex(const std::string& bytes,
                                   const std::vector<std::string>& names) {
  if (is_numpy(bytes)) return split_complex_numpy(bytes);
  if (is_zip(bytes)) {
    const auto members = npz_members(bytes);
    if (!is_scipy_sparse(members)) return split_complex_numpy(member_named(members, names));
    return std::nullopt;
  }
  const std::string start = lower_case(as_text(bytes.substr(0, 400)));
  return is_matrix_market(start) && start.find("complex") != std::string::npos
             ? split_matrix_market(as_text(bytes))
             : std::nullopt;
}

}  // namespace modegrid::io
