#include "modegrid/io/matrix_market.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <sstream>

#include "modegrid/base/memory.hpp"
#include "modegrid/io/csv_column.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/base/error.hpp"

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

  void end_line() {
    at_ = std::find_if_not(at_, end_, is_blank);
    if (at_ < end_ && !is_line_end(*at_) && *at_ != '%' && *at_ != '\x1a')
      fail(fmt::format("unexpected '{}'", rest_of_line().substr(0, 40)));
  }

  template <class Number>
  Number read() {
    at_ = std::find_if_not(at_, end_, is_blank);
    Number value{};
    const auto [stop, problem] = std::from_chars(at_, end_, value);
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
    std::string plain(word.substr(word[0] == '+' ? 1 : 0));
    if (plain.starts_with("\u2212")) plain.replace(0, 3, "-");
    std::ranges::replace_if(
        plain, [](char c) { return c == 'D' || c == 'd'; }, 'e');
    double value = 0;
    const auto [stop, problem] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
    if (problem != std::errc{} || stop != plain.data() + plain.size() || !std::isfinite(value)) {
      fail(fmt::format("'{}' is not a finite number{}", word.substr(0, 40),
                       word.find(',') == std::string_view::npos
                           ? ""
                           : " (use a decimal point, and spaces between numbers)"));
    }
    at_ += word.size();
    return value;
  }

  std::string_view text_;
  const char* at_;
  const char* end_;
};

struct Header {
  bool dense = false;
  /// The factor of the mirrored entry: 0 for a general matrix.
  double mirror = 0;
};

std::string banner_of(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\r\n")));
  return lower_case(
      std::string(text.substr(0, std::min<std::size_t>(200, text.find_first_of("\r\n")))));
}

Header read_header(std::string_view text) {
  std::istringstream words(banner_of(text));
  std::string banner;
  std::string object;
  std::string format;
  std::string field;
  std::string symmetry;
  words >> banner >> object >> format >> field >> symmetry;
  if (!banner.ends_with("%matrixmarket"))
    throw Error("line 1: expected the header '%%MatrixMarket matrix coordinate real general'");
  if (format != "coordinate" && format != "array")
    throw Error(fmt::format("line 1: the format is '{}', not coordinate or array", format));
  if (field != "real" && field != "integer" && field != "double")
    throw Error(fmt::format("line 1: the values are '{}', but must be real or integer", field));
  if (symmetry == "general") return {format == "array", 0};
  if (symmetry == "symmetric" || symmetry == "hermitian") return {format == "array", 1};
  if (symmetry == "skew-symmetric") return {format == "array", -1};
  throw Error(fmt::format("line 1: the symmetry is '{}', not general, symmetric or skew-symmetric",
                          symmetry));
}

struct Triplet {
  int row;
  int column;
  double value;
};

void compress(const std::vector<Triplet>& triplets, double mirror, SparseMatrix& matrix) {
  const auto for_each_entry = [&](auto visit) {
    for (const Triplet& t : triplets) {
      visit(t.row, t.column, t.value);
      if (mirror != 0 && t.row != t.column) visit(t.column, t.row, mirror * t.value);
    }
  };
  auto& starts = matrix.row_starts;
  starts.assign(matrix.rows + 2, 0);
  for_each_entry([&](int row, int, double) { ++starts[row + Index{2}]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  matrix.column_of.resize(starts.back());
  matrix.values.resize(starts.back());
  for_each_entry([&](int row, int column, double value) {
    const Index at = starts[row + 1]++;
    matrix.column_of[at] = column;
    matrix.values[at] = value;
  });
  starts.pop_back();
}

}  // namespace

SparseEntries SparseMatrix::entries() const {
  if (rows != columns)
    throw Error(fmt::format("the matrix is {} x {}, but must be square", rows, columns));
  return {rows, [this](Index first, Index last, const VisitEntry& visit) {
            for (Index row = first; row < last; ++row) {
              for (Index k = row_starts[row]; k < row_starts[row + 1]; ++k)
                visit(row, column_of[k], values[k]);
            }
          }};
}

SparseMatrix parse_matrix_market(std::string_view text) {
  const auto [dense, mirror] = read_header(text);
  Scanner in(text);
  if (!in.next_line()) in.fail("the file ends before the matrix size");
  SparseMatrix matrix;
  matrix.rows = in.read<Index>();
  matrix.columns = in.read<Index>();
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
  if (std::min(matrix.rows, matrix.columns) > 1 && matrix.rows > 2 * count)
    in.fail(fmt::format("{} entries cannot fill {} rows", count, matrix.rows));
  in.end_line();
  require_memory(40.0 * static_cast<double>(count) +
                     16.0 * static_cast<double>(std::max(matrix.rows, matrix.columns)),
                 "the matrix");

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
      column = in.read<Index>() - 1;
      if (row < 0 || row >= matrix.rows || column < 0 || column >= matrix.columns) {
        in.fail(fmt::format("entry ({}, {}) lies outside the {} x {} matrix; indices start at 1",
                            row + 1, column + 1, matrix.rows, matrix.columns));
      }
    }
    if (const auto value = in.read<double>(); value != 0)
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
  if (in.next_line())
    in.fail(fmt::format("more entries than the {} that the header states", count));
  compress(triplets, mirror, matrix);
  return matrix;
}

std::vector<double> parse_vector(std::string_view text) {
  std::vector<double> values;
  if (banner_of(text).find("%matrixmarket") != std::string::npos) {
    const SparseMatrix matrix = parse_matrix_market(text);
    if (std::min(matrix.rows, matrix.columns) > 1)
      throw Error(
          fmt::format("expected a vector, not a {} x {} matrix", matrix.rows, matrix.columns));
    values.resize(matrix.rows * matrix.columns);
    for (Index row = 0; row < matrix.rows; ++row) {
      for (Index k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k)
        values[row + matrix.column_of[k]] += matrix.values[k];
    }
    return values;
  }
  const std::optional<std::string> column = value_column(text);
  for (Scanner in(column ? std::string_view(*column) : text); in.next_line();)
    values.push_back(in.read<double>());
  return values;
}

void write_matrix_market(std::ostream& out, const StencilField& a) {
  Index count = 0;
  visit_entries(a, [&](Index, Index, double) { ++count; });
  out << fmt::format(
      "%%MatrixMarket matrix coordinate real general\n% grid {0}, x running fastest\n{1} {1} {2}\n",
      a.grid().shape(), a.grid().unknowns(), count);
  visit_entries(a, [&](Index row, Index column, double value) {
    out << fmt::format("{} {} {}\n", row + 1, column + 1, value);
  });
}

}  // namespace modegrid::io
