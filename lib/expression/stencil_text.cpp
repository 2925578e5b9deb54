#include "modegrid/expression/stencil_text.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>

#include <fmt/core.h>

#include "modegrid/base/text.hpp"
#include "modegrid/stencil/sparse_entries.hpp"

namespace modegrid {
namespace {

using Views = std::vector<std::string_view>;
using Symbolic = Stencil<Expression>;
constexpr auto kNone = std::string_view::npos;

Views nonempty(Views pieces) {
  std::erase_if(pieces, [](std::string_view piece) { return piece.empty(); });
  return pieces;
}

std::string_view inside(std::string_view group) { return trim(group.substr(1, group.size() - 2)); }

std::string_view joined(std::string_view first, std::string_view last) {
  return {first.data(), last.data() + last.size()};
}

/// Blanks out comments and the decoration of MATLAB and NumPy, so that positions stay true.
std::string without_decoration(std::string text) {
  const auto blank = [&](std::size_t from, std::size_t to) {
    std::fill(text.begin() + static_cast<Index>(from),
              text.begin() + static_cast<Index>(std::min(to, text.size())), ' ');
  };
  for (std::size_t at = 0; (at = text.find('\r', at)) != kNone;)
    text[at] = text[at + 1] == '\n' ? ' ' : '\n';
  text = without_comments(text);
  for (std::size_t at = 0; (at = text.find("...", at)) != kNone;)
    blank(at, std::min(text.find('\n', at), text.size()) + 1);
  for (std::size_t at = 0; (at = text.find("dtype", at)) != kNone;)
    blank(std::min(at, text.rfind(',', at)), text.find(')', at));
  for (const std::string_view word : {"numpy.", "np.", "array(", "matrix("}) {
    for (std::size_t at = 0; (at = text.find(word, at)) != kNone;)
      blank(at, at + word.size() - (word.back() == '(' ? 1 : 0));
  }
  return text;
}

/// Commas separate the entries if there are any; otherwise spaces do, except around an operator.
Views entries_of(std::string_view row) {
  Views entries = split_outside_brackets(row, ",");
  if (entries.size() > 1) {
    if (entries.back().empty()) entries.pop_back();
    return entries;
  }
  entries.clear();
  constexpr std::string_view kOperators = "+-*/^<>=";
  for (const std::string_view word : nonempty(split_outside_brackets(row, " \t\n"))) {
    const bool binary =
        word.size() == 1 ? kOperators.find(word[0]) != kNone : kOperators.find(word[0], 2) != kNone;
    if (!entries.empty() && (binary || kOperators.find(entries.back().back()) != kNone)) {
      entries.back() = joined(entries.back(), word);
    } else {
      entries.push_back(word);
    }
  }
  return entries;
}

/// In a table that a spreadsheet saved, semicolons or tabs part the entries, so a comma is a
/// decimal mark. Positions stay true.
std::string without_spreadsheet_marks(std::string text) {
  if (text.find_first_of("[{=|") != kNone) return text;
  const Views lines = nonempty(split_outside_brackets(text, "\n"));
  const auto all_parted_by = [&](std::string_view separator) {
    return std::ranges::all_of(lines, [&](std::string_view line) {
      const Views cells = nonempty(split_outside_brackets(line, separator));
      return cells.size() > 1 && std::ranges::none_of(cells, [](std::string_view cell) {
               return cell.ends_with(',') || cell.starts_with(',') ||
                      split_outside_brackets(cell, ",").size() > 2 ||
                      (cell.find(',') == kNone ? entries_of(cell).size() > 1
                                               : cell.find_first_of(" \t") != kNone);
             });
    });
  };
  const bool by_semicolons = lines.size() > 1 && all_parted_by(";");
  const bool commas_are_decimal = by_semicolons || (text.find(';') == kNone && all_parted_by("\t"));
  bool quoted = false;
  int depth = 0;
  for (char& c : text) {
    quoted = quoted != (c == '"');
    depth += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
    if (c == ',' && depth == 0 && (quoted || commas_are_decimal))
      c = '.';
    else if (c == '"')
      c = ' ';
    else if (c == ';' && by_semicolons)
      c = ',';
  }
  return text;
}

/// The inner lists of a nested NumPy list.
Views sublists_of(std::string_view list) {
  Views lists = nonempty(split_outside_brackets(list, ",; \t\n"));
  for (auto& item : lists) {
    if (item.size() < 2 || item.front() != '[' || item.back() != ']')
      throw Error(fmt::format("expected a list in brackets, not '{}'", item.substr(0, 40)));
    item = inside(item);
  }
  return lists;
}

/// The text of each row, plane by plane.
std::vector<Views> planes_of(std::string_view body) {
  std::vector<Views> planes;
  if (!body.starts_with('[')) {
    for (const auto plane : split_outside_brackets(body, "|"))
      planes.push_back(nonempty(split_outside_brackets(plane, ";\n")));
    return planes;
  }
  const Views lists = sublists_of(body);
  if (!lists.front().starts_with('[')) return {lists};
  for (const auto plane : lists) planes.push_back(sublists_of(plane));
  return planes;
}

void require_odd(std::size_t count, const std::string& what) {
  if (count % 2 == 0)
    throw Error(fmt::format("{}; a stencil needs an odd number, so that it has a centre", what));
  if (count > 2 * kMaxRadius + 1)
    throw Error(fmt::format("{}, past the stencil radius limit of {}", what, kMaxRadius));
}

class Reader {
 public:
  Reader(std::string_view source, bool is_square) : source_(source), is_square_(is_square) {}

  int columns() const { return static_cast<int>(columns_); }

  Equations read() {
    if (source_.find_first_of("[{") == kNone) {
      // A bare table of numbers, perhaps below MATLAB's "A =".
      const std::size_t equals = source_.find('=');
      const bool named = equals != kNone && source_.find_first_of("(<>") > equals;
      const std::string_view body = trim(source_.substr(named ? equals + 1 : 0));
      // MATLAB prints a common factor, and a star, on a line of their own.
      const std::string_view first = trim(body.substr(0, body.find('\n')));
      if (first.size() == body.size() || !first.ends_with('*') || entries_of(first).size() > 1)
        return {table(body)};
      return apply("*", {value_of(first.substr(0, first.size() - 1)),
                         {table(trim(body.substr(first.size())))}});
    }
    Equations result;
    for (const auto statement : statements()) {
      const Views sides = split_outside_brackets(statement, "=");
      if (sides.size() == 1 && !result.empty() && !last_was_named_)
        throw error_at(source_, statement, "a second stencil starts");
      last_was_named_ = sides.size() > 1;
      result = value_of(last_was_named_ ? joined(sides[1], sides.back()) : statement);
      if (last_was_named_) definitions_[std::string(sides[0])] = result;
    }
    return result;
  }

 private:
  /// Lines, joined where an operator carries a formula over.
  Views statements() const {
    Views result;
    for (const auto line : nonempty(split_outside_brackets(source_, ";\n"))) {
      if (!result.empty() && (std::string_view("+-*/=").find(result.back().back()) != kNone ||
                              line.find_first_of("+*/") == 0)) {
        result.back() = joined(result.back(), line);
      } else {
        result.push_back(line);
      }
    }
    return result;
  }

  Equations value_of(std::string_view text) {
    return parse_part(source_, text)
        .fold<Equations>([&](const Expression& node,
                             const std::vector<Equations>& arguments) -> Equations {
          if (node.kind() == Expression::Kind::group) {
            const auto group =
                source_.substr(static_cast<std::size_t>(node.value()), node.name().size());
            return group.front() == '{' ? system(inside(group)) : Equations{table(inside(group))};
          }
          if (node.kind() == Expression::Kind::call) return apply(node.name(), arguments);
          const auto defined = definitions_.find(node.name());
          return defined != definitions_.end() ? defined->second : Equations{scalar(node)};
        });
  }

  static Symbolic scalar(const Expression& value) { return value * Symbolic::identity(1); }
  static bool is_scalar(const Equations& value) {
    return value.size() == 1 && value[0].radius() == 0;
  }

  Symbolic product(const Symbolic& a, const Symbolic& b) {
    if (a.radius() + b.radius() > kMaxRadius)
      throw Error(fmt::format("a product is past the stencil radius limit of {}", kMaxRadius));
    spend(a.size() * b.size());
    return a * b;
  }

  void spend(std::size_t work) {
    constexpr std::size_t kLimit = 200'000;
    work_ += work;
    if (work_ > kLimit)
      throw Error(
          fmt::format("the stencil formula is past the limit of {} operations on entries", kLimit));
  }

  Equations apply(const std::string& name, const std::vector<Equations>& arguments) {
    const Equations& a = arguments.front();
    const Equations& b = arguments.back();
    if (name == "neg") return apply("*", {{scalar(-1)}, a});
    if (name == "/" && is_scalar(b) && a.size() > 1)
      return apply("*", {{scalar(Expression(1) / b[0][{}])}, a});
    if (name == "*" && a.size() != b.size() && (is_scalar(a) || is_scalar(b))) {
      Equations scaled = is_scalar(a) ? b : a;
      for (auto& equation : scaled) equation = product(is_scalar(a) ? a[0] : b[0], equation);
      return scaled;
    }
    if (name == "+" && a.size() == b.size()) {
      Equations sum;
      for (std::size_t e = 0; e < a.size(); ++e) {
        spend(a[e].size() + b[e].size());
        sum.push_back(a[e] + b[e]);
      }
      return sum;
    }
    if (a.size() > 1 || b.size() > 1)
      throw Error("a system can only be scaled, or added to a system of the same size");
    if (name == "adjoint") return {adjoint(a[0])};
    if (name == "*") return {product(a[0], b[0])};
    if (name == "/" && is_scalar(b))
      return {a[0].map([&](const Expression& entry) { return entry / b[0][{}]; })};
    if (std::ranges::all_of(arguments, is_scalar)) {
      std::vector<Expression> values;
      for (const auto& argument : arguments) values.push_back(argument[0][{}]);
      return {scalar(Expression::call(name, values))};
    }
    for (int exponent = 0; name == "^" && is_scalar(b) && exponent <= kMaxRadius; ++exponent) {
      if (!b[0][{}].is(exponent)) continue;
      Symbolic power = Symbolic::identity(a[0].dim());
      for (int i = 0; i < exponent; ++i) power = product(power, a[0]);
      return {power};
    }
    throw Error(
        fmt::format("'{}' cannot take a stencil here (a power must be a whole number up to the "
                    "radius limit of {})",
                    name, kMaxRadius));
  }

  Symbolic table(std::string_view body) {
    if (body.empty()) throw Error("the stencil is empty");
    const std::vector<Views> planes = planes_of(body);
    const std::size_t height = planes[0].size();
    const std::size_t width = height == 0 ? 0 : entries_of(planes[0][0]).size();
    Symbolic stencil(planes.size() > 1 ? 3 : (height > 1 ? 2 : 1));
    require_odd(planes.size(), fmt::format("the stencil has {} planes", planes.size()));
    for (std::size_t z = 0; z < planes.size(); ++z) {
      const std::string plane =
          planes.size() > 1 ? fmt::format("plane {} of the stencil", z + 1) : "the stencil";
      if (planes[z].size() != height)
        throw Error(
            fmt::format("{} has {} rows, but plane 1 has {}", plane, planes[z].size(), height));
      for (std::size_t y = 0; y < height; ++y) {
        const Views entries = entries_of(planes[z][y]);
        const std::string row =
            fmt::format("row {} of {} has {} entries", y + 1, plane, entries.size());
        if (entries.size() != width) throw Error(fmt::format("{}, but row 1 has {}", row, width));
        require_odd(width, row);
        for (std::size_t x = 0; x < width; ++x) {
          const Equations entry = value_of(entries[x]);
          if (!is_scalar(entry))
            throw error_at(source_, entries[x], "an entry must be a number or formula");
          stencil.add({static_cast<int>(x - width / 2), static_cast<int>(height / 2 - y),
                       static_cast<int>(z - planes.size() / 2)},
                      entry[0][{}]);
        }
      }
      require_odd(height,
                  fmt::format("{} ends at row {}, so it has {} rows", plane, height, height));
    }
    return stencil;
  }

  Equations system(std::string_view body) {
    constexpr std::size_t kMaxUnknowns = 64;
    const Views rows = nonempty(split_outside_brackets(body, ";\n"));
    if (rows.empty() || rows.size() > kMaxUnknowns)
      throw Error(fmt::format("a system has from 1 to {} equations", kMaxUnknowns));
    Equations equations;
    for (int e = 0; e < std::ssize(rows); ++e) {
      const Views blocks = entries_of(rows[e]);
      if (is_square_ && blocks.size() != rows.size())
        throw Error(fmt::format("row {} of the system has {} blocks, but there are {} equations",
                                e + 1, blocks.size(), rows.size()));
      if (e > 0 && blocks.size() != columns_)
        throw Error(fmt::format("row {} of the system has {} blocks, but row 1 has {}", e + 1,
                                blocks.size(), columns_));
      columns_ = blocks.size();
      Symbolic equation;
      for (int v = 0; v < std::ssize(blocks); ++v) {
        const Equations block = value_of(blocks[v]);
        if (block.size() > 1) throw error_at(source_, blocks[v], "a system inside a system");
        equation =
            equation + product(block[0], Symbolic(1, {{Offset::along(kComponentAxis, v - e), 1}}));
      }
      equations.push_back(equation);
    }
    return equations;
  }

  std::string_view source_;
  bool is_square_;
  std::size_t columns_ = 1;
  std::map<std::string, Equations> definitions_;
  bool last_was_named_ = false;
  std::size_t work_ = 0;
};

BlockRows read_blocks(std::string_view text, bool is_square) {
  require_within_limits(text);
  const std::string source = without_spreadsheet_marks(without_decoration(plain_symbols(text)));
  Reader reader(source, is_square);
  Equations equations = reader.read();
  int dim = 1;
  for (const auto& equation : equations) dim = std::max(dim, equation.dim());
  for (auto& equation : equations) equation = equation + Symbolic(dim);
  if (equations.empty()) throw Error("the stencil is empty");
  return {equations, reader.columns()};
}

}  // namespace

Equations parse_equations(std::string_view text) { return read_blocks(text, true).rows; }

BlockRows parse_blocks(std::string_view text) { return read_blocks(text, false); }

Stencil<Expression> parse_stencil(std::string_view text) {
  const Equations equations = parse_equations(text);
  if (equations.size() != 1) throw Error("expected one stencil, not a system");
  return equations[0];
}

PeriodicStencil read_stencil(std::string_view text, const Parameters& parameters) {
  const Equations equations = parse_equations(text);
  return {
      equations[0].dim(), {1, 1, 1, static_cast<int>(equations.size())}, [&](const Offset& point) {
        return evaluate(equations[point[kComponentAxis]], parameters);
      }};
}

Names symbols_of(const Stencil<Expression>& stencil) {
  Names names;
  for (const auto& entry : stencil) names.merge(symbols_of(entry.second));
  return names;
}

Stencil<double> evaluate(const Stencil<Expression>& stencil, const Parameters& parameters) {
  Stencil<double> result(stencil.dim());
  for (const auto& [offset, entry] : stencil) {
    const double value = evaluate(entry, parameters);
    if (!std::isfinite(value))
      throw Error(fmt::format("the stencil entry at offset ({}, {}, {}) is not finite", offset[0],
                              offset[1], offset[2]));
    result.add(offset, value);
  }
  return result;
}

}  // namespace modegrid
