/// Results as rows of named values, and their five formats.
#pragma once

#include <optional>
#include <ostream>
#include <string>
#include <variant>
#include <vector>

#include "modegrid/stencil/offset.hpp"

namespace modegrid::io {

/// A value that does not exist, and why.
struct Missing {
  std::string reason;
};

/// A formula, which has its own forms for LaTeX and for pages.
struct Math {
  std::string text;
  std::string latex;
  std::string mathml = {};
};

using Value = std::variant<Missing, bool, Index, double, std::string, std::vector<double>, Math>;

/// Named values in a fixed order.
class Row {
 public:
  /// A number that is not finite becomes `Missing`.
  Row& set(const std::string& key, Value value);
  /// Null if the row lacks the key.
  const Value* find(const std::string& key) const;
  std::optional<double> number(const std::string& key) const;
  Row& append(const Row& other);

  auto begin() const { return cells_.begin(); }
  auto end() const { return cells_.end(); }

 private:
  std::vector<std::pair<std::string, Value>> cells_;
};

struct Table {
  std::string command;
  Row settings = {};
  std::vector<Row> rows = {};
  /// The same results arranged for reading. Where there are any, the text, Markdown and LaTeX
  /// formats show these in place of `rows`.
  std::vector<std::pair<std::string, std::vector<Row>>> layouts = {};
  /// A closing line for readers.
  std::string summary = {};
  /// If there is any, the text format shows this alone, so that another program can read it.
  std::string plain_text = {};
};

enum class Format { text, csv, json, markdown, latex };

void write_table(std::ostream& out, const Table& table, Format format);
void write_json(std::ostream& out, const Table& table);
/// Numbers get six digits, or all of them.
std::string to_text(const Value& value, bool full_precision = false);

}  // namespace modegrid::io
