#include "modegrid/io/grdecl.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include <fmt/format.h>

#include "modegrid/base/needs_input.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/number_text.hpp"
#include "modegrid/stencil/offset.hpp"

namespace modegrid::io {

namespace {

/// Words and slashes. A remark runs from two dashes, or from a slash, to the end of its line.
class DeckWords {
 public:
  explicit DeckWords(std::string_view text) : left_(text) {}

  std::size_t line() const { return line_; }

  /// Empty at the end.
  std::string_view next() {
    while (!left_.empty() &&
           (std::string_view(" \t\r\n").find(left_[0]) != std::string_view::npos ||
            left_.starts_with("--"))) {
      if (left_[0] == '\n' || (left_[0] == '\r' && !left_.starts_with("\r\n"))) ++line_;
      left_[0] == '-' ? skip_line() : left_.remove_prefix(1);
    }
    const bool is_quoted = left_.starts_with('\'');
    std::string_view word = left_.substr(
        0, is_quoted ? left_.find('\'', 1)
                     : std::max<std::size_t>(
                           1, left_.find_first_of(" \t\r\n/", left_.starts_with('/') ? 0 : 1)));
    if (!is_quoted) word = word.substr(0, word.find("--"));
    left_.remove_prefix(std::min(left_.size(), word.size() + (is_quoted ? 1 : 0)));
    if (word == "/") skip_line();
    return is_quoted && word.size() > 1 ? word.substr(1) : word;
  }

  std::string_view peek() const { return DeckWords(*this).next(); }

 private:
  void skip_line() { left_.remove_prefix(std::min(left_.find_first_of("\r\n"), left_.size())); }

  std::string_view left_;
  std::size_t line_ = 1;
};

bool is_keyword(std::string_view word) {
  return !word.empty() && std::isalpha(static_cast<unsigned char>(word[0])) != 0;
}

std::string in_capitals(std::string_view word) {
  std::string result(word);
  for (char& letter : result)
    letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
  return result;
}

double deck_number(std::string_view word) {
  const auto value =
      word.find(',') == std::string_view::npos ? parse_number(word, '.') : std::nullopt;
  if (!value) throw Error(fmt::format("'{}' is not a finite number", word.substr(0, 40)));
  return *value;
}

Index deck_count(std::string_view word) {
  const double value = deck_number(word);
  if (value < 1 || value > 2e9 || value != std::floor(value))
    throw Error(
        fmt::format("'{}' is no whole number from 1 to the limit of 2e9", word.substr(0, 40)));
  return static_cast<Index>(value);
}

class Deck {
 public:
  explicit Deck(std::string_view text) : words_(text) {
    try {
      for (std::string_view word = words_.next(); !word.empty(); word = words_.next()) {
        if (word != "/") read(in_capitals(word));
      }
    } catch (const Error& error) {
      throw Error(fmt::format("line {}: {}", words_.line(), error.what()));
    }
  }

  StoredArray property(const std::vector<std::string>& names,
                       const std::optional<std::string>& member) {
    std::vector<std::string> present;
    for (const auto& entry : arrays_) {
      if (member || !std::set<std::string>{"ACTNUM", "DX", "DY", "DZ"}.contains(entry.first))
        present.push_back(entry.first);
    }
    const std::string name = present[choose_member(present, names, member)];
    StoredArray array =
        StoredArray::of_shape(size_ ? std::vector<Index>{(*size_)[2], (*size_)[1], (*size_)[0]}
                                    : std::vector{std::ssize(arrays_[name])});
    array.values = arrays_[name];
    const std::vector<double>& active = arrays_["ACTNUM"];
    if (!active.empty() && active.size() != array.values.size())
      throw Error("ACTNUM has another length than " + name);
    for (Index i = 0; i < std::ssize(array.values); ++i) {
      if (!active.empty() && active[i] == 0 && name != "ACTNUM") {
        array.values[i] = 0;
        array.missing.push_back(i);
      } else if (std::isnan(array.values[i])) {
        throw Error(fmt::format("{} leaves its value {} open, and has no default", name, i + 1));
      }
    }
    if (!array.missing.empty())
      array.remarks.push_back(
          fmt::format("ACTNUM makes {} cells inactive, which count as 0", array.missing.size()));
    array.states_shape = size_.has_value();
    array.extent = even_extent();
    if (!array.extent && arrays_.count("DX") + arrays_.count("DY") + arrays_.count("DZ") > 0)
      ignored_.insert("DX, DY and DZ");
    for (const auto& entry : arrays_) {
      if (entry.first != name && (entry.first.starts_with("MULT") || entry.first == "NTG"))
        ignored_.insert(entry.first);
    }
    if (!ignored_.empty())
      array.remarks.push_back(fmt::format(
          "it has {}, which is not used: the cells are equal boxes with the values of {}",
          fmt::join(ignored_, ", "), name));
    if (array.shape.size() != 2)
      array.orientation =
          "z counts the layers in the file's order, so the reservoir's top is the side 'bottom'";
    return array;
  }

 private:
  struct Box {
    Offset first;
    Offset size;
  };

  void read(const std::string& keyword) {
    static const std::set<std::string> edits{"EQUALS", "COPY", "ADD", "MULTIPLY"};
    static const std::set<std::string> refused{"INCLUDE",  "IMPORT",   "OPERATE",  "OPERATER",
                                               "COPYBOX",  "COPYREG",  "EQUALREG", "ADDREG",
                                               "MULTIREG", "MINVALUE", "MAXVALUE", "CARFIN"};
    static const std::set<std::string> shapes{"COORD",  "ZCORN",   "DXV", "DYV",     "DZV",
                                              "FAULTS", "MULTFLT", "NNC", "MULTREGT"};
    static const std::set<std::string> notes{"MAPUNITS", "GRIDUNIT", "MAPAXES", "COORDSYS",
                                             "GDORIENT", "PINCH",    "MINPV",   "TOPS",
                                             "GRIDFILE", "FILEUNIT"};
    if (!is_keyword(keyword))
      throw Error(fmt::format("'{}' stands where a keyword should", keyword.substr(0, 40)));
    if (refused.contains(keyword))
      throw Error(keyword +
                  " is not followed; export the properties as plain keywords in one file");
    if (keyword == "SPECGRID" || keyword == "DIMENS") {
      const auto items = record();
      if (items.size() < 3) throw Error(keyword + " needs three sizes");
      StoredArray::of_shape({deck_count(items[2]), deck_count(items[1]), deck_count(items[0])});
      size_ = kUnitBox;
      for (int axis = 0; axis < 3; ++axis)
        (*size_)[axis] = static_cast<int>(deck_count(items[axis]));
    } else if (keyword == "BOX" || keyword == "ENDBOX") {
      box_ =
          keyword == "BOX" ? std::optional(box_of(record(), 0, {{}, grid_size()})) : std::nullopt;
    } else if (edits.contains(keyword)) {
      Box box = current_box();
      for (auto items = record(); !items.empty(); items = record())
        edit(keyword, items, box = box_of(items, 2, box));
    } else if (shapes.contains(keyword) || notes.contains(keyword)) {
      if (shapes.contains(keyword)) ignored_.insert(keyword);
      const bool has_records =
          keyword == "FAULTS" || keyword == "MULTFLT" || keyword == "NNC" || keyword == "MULTREGT";
      while (skip_record() && has_records) continue;
    } else if (const std::string_view next = words_.peek();
               !next.empty() && !is_keyword(next) && next != "/") {
      read_array(keyword);
    }
  }

  std::string_view word_of_record() {
    const std::string_view word = words_.next();
    if (word.empty()) throw Error("the file ends before the closing slash; is it truncated?");
    return word;
  }

  /// Returns whether it held anything.
  bool skip_record() {
    bool has_items = false;
    while (word_of_record() != "/") has_items = true;
    return has_items;
  }

  /// Calls `add(count, word)`; the word is empty for a default.
  template <class Add>
  void for_each_item(Add add) {
    for (std::string_view word = word_of_record(); word != "/"; word = word_of_record()) {
      const std::size_t star = word.find('*');
      star == std::string_view::npos
          ? add(1, word)
          : add(star == 0 ? 1 : deck_count(word.substr(0, star)), word.substr(star + 1));
    }
  }

  std::vector<std::string_view> record() {
    std::vector<std::string_view> items;
    for_each_item([&](Index count, std::string_view word) {
      if (std::ssize(items) + count > 100) throw Error("a record has too many items");
      items.insert(items.end(), count, word);
    });
    return items;
  }

  Offset grid_size() const {
    if (!size_) throw Error("a box or an edit needs SPECGRID or DIMENS before it");
    return *size_;
  }
  Box current_box() const { return box_.value_or(Box{{}, grid_size()}); }

  Box box_of(const std::vector<std::string_view>& items, std::size_t first, Box box) const {
    for (int axis = 0; axis < 3; ++axis) {
      std::array<Index, 2> ends{box.first[axis] + 1, box.first[axis] + box.size[axis]};
      for (Index& end : ends) {
        if (first < items.size() && !items[first].empty()) end = deck_count(items[first]);
        ++first;
      }
      if (ends[0] > ends[1] || ends[1] > grid_size()[axis])
        throw Error("the box does not lie within the grid");
      box.first[axis] = static_cast<int>(ends[0] - 1);
      box.size[axis] = static_cast<int>(ends[1] - ends[0] + 1);
    }
    return box;
  }

  /// What nothing has set is NaN, except that cells are active.
  std::vector<double>& on_grid(const std::string& name) {
    std::vector<double>& values = arrays_[name];
    if (values.empty()) values.assign(volume(grid_size()), name == "ACTNUM" ? 1 : NAN);
    if (std::ssize(values) != volume(grid_size())) throw Error(name + " does not fit the grid");
    return values;
  }

  void read_array(const std::string& name) {
    const Index wanted = size_ ? volume(current_box().size) : 2'000'000'000;
    std::vector<double> values;
    for_each_item([&](Index count, std::string_view word) {
      if (std::ssize(values) + count > wanted)
        throw Error(fmt::format("{} has more than its {} values", name, wanted));
      if (count > 1000) StoredArray::of_shape({std::ssize(values) + count});
      values.insert(values.end(), count,
                    word.empty() ? (name == "ACTNUM" ? 1 : NAN) : deck_number(word));
    });
    if (size_ && std::ssize(values) != wanted)
      throw Error(fmt::format("{} has {} values, but needs {}", name, values.size(), wanted));
    if (!box_) {
      arrays_[name] = std::move(values);
      return;
    }
    std::vector<double>& all = on_grid(name);
    for_each_point(box_->size, [&](const Offset& cell) {
      all[flatten(box_->first + cell, *size_)] = values[flatten(cell, box_->size)];
    });
  }

  void edit(const std::string& how, const std::vector<std::string_view>& items, const Box& box) {
    if (items.size() < 2) throw Error(how + " needs two items in each record");
    const std::vector<double>& source = on_grid(in_capitals(items[0]));
    std::vector<double>& target = on_grid(in_capitals(items[how == "COPY" ? 1 : 0]));
    const double number = how == "COPY" ? 0 : deck_number(items[1]);
    const char kind = how[0];
    for_each_point(box.size, [&](const Offset& cell) {
      const Index i = flatten(box.first + cell, grid_size());
      target[i] = kind == 'E' ? number : (kind == 'M' ? source[i] * number : source[i] + number);
    });
  }

  std::optional<std::array<std::array<double, 2>, 3>> even_extent() const {
    std::array<std::array<double, 2>, 3> extent{};
    for (int axis = 0; axis < 3; ++axis) {
      const auto steps = arrays_.find(std::string("D") + "XYZ"[axis]);
      if (!size_ || steps == arrays_.end() || !(steps->second[0] > 0) ||
          std::ranges::count(steps->second, steps->second[0]) != std::ssize(steps->second))
        return std::nullopt;
      extent[axis] = {0, steps->second[0] * (*size_)[axis]};
    }
    return extent;
  }

  DeckWords words_;
  std::optional<Offset> size_;
  std::optional<Box> box_;
  std::map<std::string, std::vector<double>> arrays_;
  std::set<std::string> ignored_;
};

}  // namespace

// It starts with a keyword alone on its line, and closes a record by a slash.
bool is_grdecl(std::string_view text) {
  DeckWords words(text);
  const std::string_view first = words.next();
  const std::size_t line = words.line();
  if (!is_keyword(first) || first != in_capitals(first) || first.size() > 8 ||
      text.find('/') == std::string_view::npos)
    return false;
  std::string_view word = words.next();
  if (words.line() == line) return false;
  // The slash of a date or of N/A is no word of its own.
  while (!word.empty() &&
         (word != "/" || std::isspace(static_cast<unsigned char>(word.data()[-1])) == 0))
    word = words.next();
  return word == "/";
}

StoredArray parse_grdecl(std::string_view text, const std::vector<std::string>& names,
                         const std::optional<std::string>& member) {
  return Deck(text).property(names, member);
}

}  // namespace modegrid::io
