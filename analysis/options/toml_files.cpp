#include "modegrid/options/toml_files.hpp"

#include <sstream>
#include <string>
#include <string_view>

#include <fmt/core.h>
#include <toml++/toml.h>

#include "modegrid/base/text.hpp"
#include "modegrid/options/option_catalogue.hpp"

namespace modegrid::analysis {
namespace {

constexpr int kVersion = 1;

[[noreturn]] void fail(const toml::node& where, const std::string& message) {
  throw Error(fmt::format("line {}: {}", where.source().begin.line, message));
}

/// TOML itself does not know a lone carriage return as a line end.
std::string with_known_line_ends(std::string_view given) {
  std::string text(given);
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] != '\n') text[i] = '\n';
  }
  return text;
}

toml::table parse_versioned(const std::string& text) {
  try {
    toml::table document = toml::parse(text);
    const auto version = document["version"].value_exact<std::int64_t>();
    if (!version) throw Error(fmt::format("the file needs the line 'version = {}'", kVersion));
    if (*version != kVersion)
      throw Error(fmt::format("the file has format version {}, but this program reads version {}",
                              *version, kVersion));
    document.erase("version");
    return document;
  } catch (const toml::parse_error& error) {
    throw Error(fmt::format("line {}: {}", error.source().begin.line, error.description()));
  }
}

std::string text_of(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (!node.is_number()) fail(node, "expected a string or a number");
  return fmt::format("{}", node.value_or(0.0));
}

/// Removes `key` from `table`, so that what is left over can be reported or read as options.
std::string take(toml::table& table, std::string_view key, const std::string& fallback = {}) {
  std::string text = table.contains(key) ? text_of(*table.get(key)) : fallback;
  table.erase(key);
  return text;
}

void take_number(toml::table& table, std::string_view key, double& value) {
  value = evaluate_text(take(table, key, fmt::format("{}", value)), {}, key);
}

toml::array take_tables(toml::table& table, std::string_view key) {
  toml::array* list = table.get_as<toml::array>(key);
  if (list == nullptr || !list->is_array_of_tables())
    fail(table, fmt::format("expected a list of tables named '{}'", key));
  toml::array taken = std::move(*list);
  table.erase(key);
  return taken;
}

Options options_in(const toml::table& table, const std::string& selection) {
  const std::vector<OptionSpec> specs = select_options(selection);
  std::vector<std::string> names(specs.size());
  std::ranges::transform(specs, names.begin(), &OptionSpec::name);
  Options options;
  for (const auto& [key, node] : table) {
    const std::string name(key.str());
    const auto spec = std::ranges::find(specs, name, &OptionSpec::name);
    if (spec == specs.end() || (name == "method" && selection == "Method Iteration"))
      fail(node, unknown_name("key", name, names));
    if (spec->value.empty() != node.is_boolean())
      fail(node, fmt::format("'{}' takes {}", name,
                             spec->value.empty() ? "true or false" : "a value, not true or false"));
    if (const auto* list = node.as_array()) {
      for (const toml::node& item : *list) options.add(name, text_of(item));
    } else if (!node.is_boolean() || node.value_or(false)) {
      options.add(name, node.is_boolean() ? "" : text_of(node));
    }
  }
  return options;
}

/// The digits give a published number's precision, so one without quotes is taken as it was typed.
std::string take_published(toml::table& table, std::string_view source) {
  const toml::node* node = table.get("published");
  if (node == nullptr || !node->is_floating_point()) return take(table, "published");
  const toml::source_position start = node->source().begin;
  for (std::size_t line = 1; line < start.line; ++line) source.remove_prefix(source.find('\n') + 1);
  // Columns count characters, not bytes.
  for (std::size_t column = 1; column < start.column && !source.empty(); ++column) {
    do source.remove_prefix(1);
    while (!source.empty() && (source[0] & 0xc0) == 0x80);
  }
  std::string typed(source.substr(0, source.find_first_not_of("0123456789+-.eE_")));
  std::erase_if(typed, [](char c) { return c == '_' || c == '+'; });
  const std::string value = take(table, "published");
  return typed.empty() || typed == "-" ? value : typed;
}

/// Each level of a study file may state any key of a cell, for all the cells below it.
StudyCell inherit(const StudyCell& outer, toml::table& table, std::string_view source) {
  StudyCell cell{take(table, "command", outer.command),
                 {},
                 take(table, "quantity", outer.quantity),
                 table.contains("published") ? take_published(table, source) : outer.published,
                 take(table, "label", outer.label),
                 table["slow"].value_or(outer.slow)};
  table.erase("slow");
  cell.options =
      options_in(table,
                 "Operator Matrix Domain Data Tables Method Iteration Stopping Sampling sweeps "
                 "walls preconditioner preconditions reduction cycles asymptotic defect-correction "
                 "re vary objective")
          .over(outer.options);
  return cell;
}

}  // namespace

Options parse_method_file(std::string_view text) {
  require_within_limits(text);
  return options_in(parse_versioned(with_known_line_ends(text)), "Method Iteration");
}

std::string write_method_file(const Options& method) {
  std::ostringstream out;
  out << "# A modegrid method: use it with --method @FILE. Each key is an option of `modegrid "
         "solve`.\nversion = "
      << kVersion << '\n';
  for (const OptionSpec& spec : select_options("Method Iteration")) {
    if (!method.has(spec.name)) continue;
    out << spec.name << " = ";
    if (spec.value.empty()) {
      out << "true\n";
    } else {
      out << toml::value(method.text(spec.name)) << '\n';
    }
  }
  return out.str();
}

Study parse_study(std::string_view given) {
  const std::string text = with_known_line_ends(given);
  toml::table document = parse_versioned(text);
  Study study{take(document, "source")};
  take_number(document, "agree-units", study.agree_units);
  take_number(document, "agree-absolute", study.agree_absolute);
  take_number(document, "close-absolute", study.close_absolute);
  take_number(document, "close-relative", study.close_relative);
  toml::array tables = take_tables(document, "table");
  const StudyCell for_study = inherit({}, document, text);
  for (toml::node& node : tables) {
    toml::table& entry = *node.as_table();
    StudyTable table{take(entry, "name"), take(entry, "title")};
    toml::array cells = take_tables(entry, "cells");
    const StudyCell for_table = inherit(for_study, entry, text);
    for (toml::node& cell : cells) {
      table.cells.push_back(inherit(for_table, *cell.as_table(), text));
      if (table.cells.back().quantity.empty()) fail(cell, "the cell has no quantity");
    }
    study.tables.push_back(std::move(table));
  }
  return study;
}

}  // namespace modegrid::analysis
