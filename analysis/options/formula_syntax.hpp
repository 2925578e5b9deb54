/// The text of a formula, taken apart. Pieces are views into the source, so errors can place them.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/base/error.hpp"

namespace modegrid::analysis {

using Pieces = std::vector<std::string_view>;

class FormulaSource {
 public:
  explicit FormulaSource(std::string_view text);

  /// Lines, joined where an operator carries a formula over.
  Pieces statements() const;
  bool is_quoted(std::string_view piece) const;
  /// From its opening bracket, with which `rest` starts, to its closing one.
  std::string_view group_at(std::string_view rest) const;
  /// Without the parentheses or quotes around all of it.
  std::string_view unwrapped(std::string_view piece) const;
  Error error(std::string_view place, std::string_view message) const;

 private:
  std::string typed_;
  /// Comments are blank, and quotes have become parentheses.
  std::string plain_;
};

/// The name with which `text` starts; empty if there is none.
std::string_view name_at(std::string_view text);
/// The sides of "name = value", but not of a comparison.
std::optional<std::pair<std::string_view, std::string_view>> sides_of(std::string_view text);
/// What lies within the outer brackets, parted by commas or else by spaces.
Pieces items_of(std::string_view group);
/// Of "[[a, b], [c, d]]", "[a b; c d]" or "{a, b; c, d}".
std::vector<Pieces> rows_of(std::string_view group);

/// The arguments of a call by name. Those without one take `names` in turn.
class CallArguments {
 public:
  /// The first `required` must be given. With `is_open`, any other name may be too.
  CallArguments(const FormulaSource& source, std::string_view function, std::string_view group,
                const std::vector<std::string>& names, std::size_t required, bool is_open = false);

  bool has(const std::string& name) const { return given.contains(name); }
  std::string_view operator[](const std::string& name) const { return given.at(name); }

  std::map<std::string, std::string_view> given;
};

}  // namespace modegrid::analysis
