#include "modegrid/io/matrix_market.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/base/error.hpp"
#include "modegrid/base/read_double.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/number_text.hpp"
#include "modegrid/stencil/system_layout.hpp"

namespace modegrid::io {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }
bool is_line_end(char c) { return c == '\n' || c == '\r'; }

/// Reads numbers line by line, passing over comments and empty lines.
class Scanner {
 public:
  explicit Scanner(std::string_view text)
      : text_(text), at_(text.data()), end_(at_ + text.size()) {}

  [[noreturn]] void fail(const std::string& message) const {
    const auto count = [&](char c) { return std::count(text_.data(), at_, c); };
    throw Error(fmt::format("line {}: {}", std::max(count('\n'), count('\r')) + 1, message));
  }

  bool next_line() {
    while (at_ < end_ &&
           (is_blank(*at_) || is_line_end(*at_) || *at_ == '%' || *at_ == '#' || *at_ == '\x1a')) {
      at_ = *at_ == '%' || *at_ == '#' ? std::find_if(at_, end_, is_line_end) : at_ + 1;
    }
    return at_ < end_;
  }

  std::string_view rest_of_line() const { return {at_, std::find_if(at_, end_, is_line_end)}; }

  Index words_on_line() const {
    std::istringstream words{std::string(rest_of_line())};
    return std::distance(std::istream_iterator<std::string>(words), {});
  }

  void end_line() {
    at_ = std::find_if_not(at_, end_, is_blank);
    if (at_ < end_ && !is_line_end(*at_) && *at_ != '%' && *at_ != '\x1a')
      fail(fmt::format("unexpected '{}'", rest_of_line().substr(0, 40)));
  }

  template <class Number>
  Number read() {
    at_ = std::find_if_not(at_, end_, is_blank);
    Number value{};
    const auto [stop, problem] = read_number(at_, end_, value);
    if (problem == std::errc{} && (stop == end_ || is_blank(*stop) || is_line_end(*stop)) &&
        std::isfinite(static_cast<double>(value))) {
      at_ = stop;
      return value;
    }
    const double unusual = read_unusual();
    if (std::is_integral_v<Number> && (unusual != std::floor(unusual) || std::abs(unusual) > 1e18))
      fail(fmt::format("expected a whole number, not {}", unusual));
    return static_cast<Number>(unusual);
  }

 private:
  /// A plus sign, a Unicode minus, a Fortran exponent, or a mistake.
  double read_unusual() {
    const std::string_view word(
        at_, std::find_if(at_, end_, [](char c) { return is_blank(c) || is_line_end(c); }));
    if (word.empty()) fail("the line ends too early; is the file truncated?");
    const auto value =
        word.find(',') == std::string_view::npos ? parse_number(word, '.') : std::nullopt;
    if (!value) {
      fail(fmt::format("'{}' is not a finite number{}", word.substr(0, 40),
                       word.find(',') == std::string_view::npos
                           ? ""
                           : " (use a decimal point, and spaces between numbers)"));
    }
    at_ += word.size();
    return value.value();
  }

  std::string_view text_;
  const char* at_;
  const char* end_;
};

struct Header {
  bool dense = false;
  /// The factor of the mirrored entry: 0 for a general matrix.
  double mirror = 0;
  /// Has one size and one index.
  bool is_vector = false;
  /// Its entries have no values, and count as 1.
  bool is_pattern = false;
};

std::string banner_of(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\r\n")));
  return lower_case(
      std::string(text.substr(0, std::min<std::size_t>(200, text.find_first_of("\r\n")))));
}

Header read_header(std::string_view text, Fill fill) {
  std::istringstream words(banner_of(text));
  std::string banner;
  std::string object;
  std::string format;
  std::string field;
  std::string symmetry;
  words >> banner >> object >> format >> field >> symmetry;
  if (!banner.ends_with("%matrixmarket"))
    throw Error(
        "line 1: expected the header '%%MatrixMarket matrix coordinate real general'. A list of "
        "'row column value' needs that, and then a line 'rows columns entries'");
  if (format != "coordinate" && format != "array")
    throw Error(fmt::format("line 1: the format is '{}', not coordinate or array", format));
  const bool is_pattern = field == "pattern" && format == "coordinate" && fill == Fill::any;
  if (field != "real" && field != "integer" && field != "double" && field != "unsigned-integer" &&
      !is_pattern)
    throw Error(fmt::format("line 1: the values are '{}', but must be real or integer", field));
  if (symmetry == "general") return {format == "array", 0, object == "vector", is_pattern};
  if (symmetry == "symmetric" || symmetry == "hermitian")
    return {format == "array", 1, false, is_pattern};
  if (symmetry == "skew-symmetric") return {format == "array", -1};
  throw Error(fmt::format("line 1: the symmetry is '{}', not general, symmetric or skew-symmetric",
                          symmetry));
}

/// AMGX says in the second line what follows the entries.
std::string amgx_line(std::string_view text) {
  const std::string start = lower_case(std::string(text.substr(0, 400)));
  return banner_of(std::string_view(start).substr(
      std::min({start.size(), start.find("%amgx"), start.find("%nvamg")})));
}

/// One number a line, perhaps after their count, and perhaps followed by a solution in the same
/// form.
std::vector<double> read_rhs(Scanner& in, Index rows, bool has_solution) {
  std::vector<double> values;
  for (; in.next_line(); in.end_line()) values.push_back(in.read<double>());
  const Index vectors = has_solution ? 2 : 1;
  const bool is_counted =
      std::ssize(values) == vectors * (rows + 1) && values[0] == static_cast<double>(rows);
  if (!is_counted && std::ssize(values) != vectors * rows)
    in.fail(fmt::format("{} numbers follow the entries, which is no right-hand side for {} rows",
                        values.size(), rows));
  const auto first = values.begin() + (is_counted ? 1 : 0);
  return {first, first + rows};
}

}  // namespace

bool is_matrix_market(std::string_view text) {
  return banner_of(text).find("%matrixmarket") != std::string::npos;
}

SparseMatrix parse_matrix_market(std::string_view text, Fill fill) {
  const auto [dense, mirror, is_vector, is_pattern] = read_header(text, fill);
  Scanner in(text);
  if (!in.next_line()) in.fail("the file ends before the matrix size");
  // Some writers give a vector its one column too.
  const bool has_columns = !is_vector || in.words_on_line() > (dense ? 1 : 2);
  SparseMatrix matrix;
  matrix.rows = in.read<Index>();
  matrix.columns = has_columns ? in.read<Index>() : 1;
  if (std::min(matrix.rows, matrix.columns) < 1 ||
      std::max(matrix.rows, matrix.columns) > 2'000'000'000)
    in.fail("the size must be from 1 to 2e9 rows and columns");
  if (mirror != 0 && matrix.rows != matrix.columns) in.fail("a symmetric matrix must be square");
  const Index stored = mirror == 0 ? matrix.rows * matrix.columns
                                   : matrix.rows * (matrix.rows + static_cast<Index>(mirror)) / 2;
  const Index count = dense ? stored : in.read<Index>();
  if (count < 0 || count > std::ssize(text) / 2)
    in.fail(fmt::format(
        "the header claims {} entries, but the file has only {} bytes; is it truncated?", count,
        text.size()));
  if (fill == Fill::like_an_operator && matrix.rows > 1000 * (count + 1))
    in.fail(fmt::format("{} entries cannot fill {} rows", count, matrix.rows));
  in.end_line();
  require_storable(matrix.rows, matrix.columns, count);
  std::vector<Triplet> triplets;
  triplets.reserve(count);
  std::array<bool, 2> triangles{};
  const Index gap = mirror < 0 ? 1 : 0;
  Index row = gap;
  Index column = 0;
  for (Index k = 0; k < count; ++k) {
    if (!in.next_line())
      in.fail(fmt::format("the file ends after {} of its {} entries; is it truncated?", k, count));
    if (!dense) {
      row = in.read<Index>() - 1;
      column = has_columns ? in.read<Index>() - 1 : 0;
      if (row < 0 || row >= matrix.rows || column < 0 || column >= matrix.columns) {
        in.fail(fmt::format("entry ({}, {}) lies outside the {} x {} matrix; indices start at 1",
                            row + 1, column + 1, matrix.rows, matrix.columns));
      }
    }
    if (const auto value = is_pattern ? 1 : in.read<double>(); value != 0)
      triplets.push_back({static_cast<int>(row), static_cast<int>(column), value});
    if (row != column) triangles[row < column ? 1 : 0] = true;
    if (mirror != 0 && triangles[0] && triangles[1])
      in.fail("a symmetric file must hold one triangle only; mark it 'general' if it holds both");
    if (!dense) in.end_line();
    if (dense && ++row == matrix.rows) {
      ++column;
      row = mirror == 0 ? 0 : column + gap;
    }
  }
  const bool may_have_rhs = !dense && fill == Fill::like_an_operator &&
                            amgx_line(text).find("diagonal") == std::string::npos;
  if (in.next_line() && (!may_have_rhs || in.words_on_line() > 1))
    in.fail(fmt::format("more entries than the {} that the header states", count));
  matrix = SparseMatrix::from(matrix.rows, matrix.columns, triplets, mirror);
  if (in.next_line())
    matrix.rhs = read_rhs(in, matrix.rows, amgx_line(text).find("solution") != std::string::npos);
  return matrix;
}

void write_matrix_market(std::ostream& out, const StencilField& a, bool interleaved) {
  const SystemLayout layout{a.grid(), interleaved};
  Index count = 0;
  visit_entries(a, [&](Index, Index, double) { ++count; });
  out << fmt::format(
      "%%MatrixMarket matrix coordinate real general\n% grid {0}, x running fastest\n{1} {1} {2}\n",
      a.grid().shape(), a.grid().unknowns(), count);
  visit_entries(a, [&](Index row, Index column, double value) {
    out << fmt::format("{} {} {}\n", layout.stored_index(row) + 1, layout.stored_index(column) + 1,
                       value);
  });
}

}  // namespace modegrid::io
