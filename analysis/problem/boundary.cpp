#include "modegrid/problem/boundary.hpp"

#include <fmt/core.h>

#include "modegrid/base/text.hpp"

namespace modegrid::analysis {
namespace {

Side read_side(std::string_view text, int axis, int high, const std::optional<Expression>& exact,
               const Model& model) {
  const std::size_t open = text.find('(');
  const std::size_t kind = index_of_word("boundary condition", trim(text.substr(0, open)),
                                         {"dirichlet", "neumann", "robin", "periodic"});
  std::vector<Expression> arguments;
  if (open != std::string_view::npos) {
    if (!text.ends_with(')'))
      throw Error(fmt::format("--boundary: expected ')' at the end of '{}'", text));
    for (const auto argument :
         split_outside_brackets(text.substr(open + 1, text.size() - open - 2), ","))
      arguments.push_back(parse_expression(argument));
  }
  constexpr std::array<std::size_t, 4> kMostArguments{1, 1, 2, 0};
  if (arguments.size() > kMostArguments[kind])
    throw Error(fmt::format("--boundary: too many arguments in '{}'", text));

  Side side{kind == 0 ? Side::Kind::dirichlet
                      : (kind == 3 ? Side::Kind::periodic : Side::Kind::robin)};
  if (kind == 2) side.alpha = arguments.empty() ? 1 : arguments[0];
  if (!arguments.empty() && arguments.size() == kMostArguments[kind]) {
    side.g = arguments.back();
  } else if (exact && side.kind != Side::Kind::periodic) {
    const Expression flux = (2 * high - 1) * model.formulas.diffusion.value_or(1) *
                            derivative(*exact, symbolic::coordinate(axis).name());
    side.g = kind == 0 ? *exact : flux + side.alpha * *exact;
  }
  return side;
}

}  // namespace

Boundary read_boundary(const Options& options, const Model& model) {
  const std::vector<std::string> places{"west", "east", "south", "north", "bottom",
                                        "top",  "x",    "y",     "z"};
  const std::optional<Expression> exact =
      options.has("exact") ? std::optional(parse_expression(options.text("exact"))) : std::nullopt;
  std::array<std::string, 6> texts;
  std::string everywhere = "dirichlet";
  for (const std::string& list : options.all("boundary")) {
    for (const auto item : split_outside_brackets(list, ",;")) {
      const auto halves = split_outside_brackets(item, "=");
      if (halves.size() == 1) everywhere = item;
      if (halves.size() == 1) continue;
      const std::size_t place = index_of_word("side", halves[0], places);
      const std::size_t axis = place < 6 ? place / 2 : place - 6;
      if (static_cast<int>(axis) >= model.dim())
        throw Error(
            fmt::format("--boundary: a {}D problem has no side '{}'", model.dim(), halves[0]));
      for (const std::size_t side : {2 * axis, 2 * axis + 1}) {
        if (place >= 6 || place == side) texts[side] = halves[1];
      }
    }
  }
  Boundary boundary;
  for (int axis = 0; axis < model.dim(); ++axis) {
    for (const int high : {0, 1}) {
      const std::string& text = texts[2 * axis + high];
      boundary[axis][high] = read_side(text.empty() ? everywhere : text, axis, high, exact, model);
    }
    if ((boundary[axis][0].kind == Side::Kind::periodic) !=
        (boundary[axis][1].kind == Side::Kind::periodic)) {
      throw Error(fmt::format(
          "--boundary: both sides of an axis must be periodic, as in {}=periodic", "xyz"[axis]));
    }
  }
  return boundary;
}

}  // namespace modegrid::analysis
