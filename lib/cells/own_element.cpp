#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/cells/basis.hpp"
#include "modegrid/cells/elements.hpp"

namespace modegrid::cells {
namespace {

struct Line {
  int number;
  std::string name;
  std::vector<Expression> values;
};

/// Where semicolons or tabs part the entries, a comma is a decimal mark.
std::vector<std::string> words_of(std::string line) {
  std::erase_if(line, [](char c) { return c == '[' || c == ']'; });
  line = trim(line);
  while (line.ends_with(';') || line.ends_with(',')) line.pop_back();
  const bool has_strong_marks = line.find_first_of(";\t") != std::string::npos &&
                                line.find(", ") == std::string::npos &&
                                line.find(",\t") == std::string::npos;
  bool quoted = false;
  for (char& c : line) {
    quoted = quoted != (c == '"');
    if (c == ',' && (quoted || has_strong_marks)) c = '.';
    if (c == '"') c = ' ';
  }
  std::vector<std::string> words;
  for (const std::string_view word : split_outside_brackets(line, ",; \t")) {
    if (!word.empty()) words.emplace_back(word);
  }
  return words;
}

bool is_name(const std::string& word) {
  return std::isalpha(static_cast<unsigned char>(word[0])) != 0 &&
         word.find_first_of("+-*/^()") == std::string::npos;
}

std::vector<Line> lines_of(std::string text) {
  std::vector<Line> lines;
  int number = 0;
  for (std::size_t start = 0, end = 0; start < text.size();
       start = end + (text.compare(std::min(end, text.size()), 2, "\r\n") == 0 ? 2 : 1)) {
    end = std::min(text.size(), text.find_first_of("\r\n", start));
    ++number;
    const std::size_t remark = std::min(end, text.find_first_of("#%`", start));
    for (const std::string_view error :
         {"#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"}) {
      if (text.compare(remark, error.size(), error) == 0)
        throw Error(fmt::format("line {} holds the spreadsheet error {}", number, error));
    }
    const std::string content = text.substr(start, remark - start);
    const std::vector<std::string> words = words_of(content);
    const bool is_header = lines.empty() && words.size() > 1 && std::ranges::all_of(words, is_name);
    if (words.empty() || is_header || content.starts_with("sep=")) continue;
    Line& line = lines.emplace_back(Line{number, is_name(words[0]) ? words[0] : "", {}});
    for (const std::string& word : std::span(words).subspan(line.name.empty() ? 0 : 1))
      line.values.push_back(
          naming_place(fmt::format("line {}", number), [&] { return parse_expression(word); }));
    if (line.name.empty() != lines[0].name.empty()) {
      const Line& named = line.name.empty() ? lines[0] : line;
      throw Error(fmt::format(
          "line {} starts with '{}', which is no number; name a field on every line, or on none",
          named.number, named.name));
    }
    if (line.values.size() != lines[0].values.size())
      throw Error(fmt::format("line {} has {} entries, but line {} has {}", number, words.size(),
                              lines[0].number,
                              lines[0].values.size() + (lines[0].name.empty() ? 0 : 1)));
  }
  if (lines.empty()) throw Error("the element is empty");
  return lines;
}

std::vector<Position> lobatto_positions(int count, int dim) {
  const auto side = static_cast<int>(std::lround(std::pow(count, 1.0 / dim)));
  if (side < 2 || volume(Offset::cube(dim, side)) != count)
    throw Error(fmt::format(
        "{} nodes fill no {}D tensor element; state its dim, or start each row with its "
        "node's position",
        count, dim));
  const std::vector<double> nodes = lobatto_nodes(side - 1);
  std::vector<Position> positions;
  for_each_point(Offset::cube(dim, side), [&](const Offset& p) {
    positions.push_back({nodes[p[0]], nodes[p[1]], nodes[p[2]]});
  });
  return positions;
}

/// Positions outside [0, 1], as on the reference element from -1 to 1, are scaled to it.
void normalise(std::vector<Position>& positions, int axis) {
  const auto [low, high] =
      std::ranges::minmax(positions, {}, [&](const Position& p) { return p[axis]; });
  const bool fits = low[axis] >= 0 && high[axis] <= 1;
  for (Position& p : positions) {
    if (!fits && high[axis] > low[axis]) p[axis] = (p[axis] - low[axis]) / (high[axis] - low[axis]);
    if (std::abs(p[axis] - std::round(p[axis])) < 1e-7) p[axis] = std::round(p[axis]);
  }
}

}  // namespace

Element parse_element(std::string_view text, int dim) {
  const std::vector<Line> lines = lines_of(plain_symbols(text));
  const int count = static_cast<int>(lines.size());
  const int axes = static_cast<int>(lines[0].values.size()) - count;
  if (axes < 0 || axes > 3 || (dim > 0 && axes > 0 && axes != dim))
    throw Error(fmt::format(
        "each of the element's {0} rows needs {1} coordinates and {0} entries, but has {2} numbers",
        count, dim > 0 ? std::to_string(dim) : "1 to 3", count + axes));
  Element element{axes > 0 ? axes : (dim > 0 ? dim : 2), {}, {}};
  std::vector<Position> positions =
      axes > 0 ? std::vector<Position>(count) : lobatto_positions(count, element.dim);
  for (int axis = 0; axis < axes; ++axis) {
    for (int i = 0; i < count; ++i)
      positions[i][axis] = naming_place(fmt::format("line {}", lines[i].number),
                                        [&] { return evaluate(lines[i].values[axis], {}); });
    normalise(positions, axis);
  }
  const bool repeats = std::set(positions.begin(), positions.end()).size() < positions.size();
  for (int i = 0; i < count; ++i) {
    const auto earlier = std::count(positions.begin(), positions.begin() + i, positions[i]);
    const Layout::Named node{
        !lines[i].name.empty() ? lines[i].name : (repeats ? fmt::format("u{}", earlier + 1) : "u"),
        positions[i]};
    if (std::ranges::count(element.nodes, node) > 0)
      throw Error(fmt::format("line {}: the field '{}' has a node there already", lines[i].number,
                              node.first));
    element.nodes.push_back(node);
    element.matrix.insert(element.matrix.end(), lines[i].values.begin() + axes,
                          lines[i].values.end());
  }
  return element;
}

Layout Element::layout() const {
  std::vector<Layout::Named> owned;
  for (Layout::Named node : nodes) {
    for (double& x : node.second) x = x == 1 ? 0 : x;
    if (std::ranges::count(owned, node) == 0) owned.push_back(node);
  }
  return {dim, owned};
}

Rows Element::rows(const Mesh& mesh, const Parameters& parameters) const {
  std::vector<Member> members;
  for (const auto& [name, at] : nodes) {
    const auto field =
        std::ranges::find(mesh.layout.fields, name, &Field::name) - mesh.layout.fields.begin();
    members.push_back(mesh.layout.find(static_cast<int>(field), at).value());
  }
  const auto values = std::make_shared<Sampler>(matrix, mesh.sizes(parameters));
  Rows result{mesh, mesh, [=](const Member& row, std::vector<Link>& links) {
                for (std::size_t i = 0; i < members.size(); ++i) {
                  const Offset cell = row.cell - members[i].cell;
                  if (members[i].unknown != row.unknown || !has_element(mesh, cell)) continue;
                  const Offset own = cell % mesh.cells;
                  const Complex* value = &values->at(mesh.in_space(
                      {own[0] + 0.5, own[1] + 0.5, own[2] + 0.5}))[i * members.size()];
                  for (const Member& other : members)
                    links.push_back({{cell + other.cell, other.unknown}, *value++});
                }
              }};
  if (std::ranges::none_of(matrix, varies)) result.period = kUnitBox;
  return result;
}

}  // namespace modegrid::cells
