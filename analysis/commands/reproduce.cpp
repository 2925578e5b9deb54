#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "modegrid/base/parallel.hpp"
#include "modegrid/base/text.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/commands/study_page.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/number_text.hpp"

namespace modegrid::analysis {
namespace {

std::vector<Study> chosen_studies(const Options& options) {
  const std::string subject = options.text("subject");
  std::vector<Study> studies;
  if (subject.find_first_of("@./") != std::string::npos) {
    const std::string path = subject.substr(subject.starts_with('@') ? 1 : 0);
    const std::string text = io::read_text(path);
    try {
      studies.push_back(parse_study(text));
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", path, error.what()));
    }
  }
  std::vector<std::string> names;
  for (const auto& [name, text] : built_in_studies()) {
    names.push_back(name);
    if (subject.empty() || subject == name) studies.push_back(parse_study(text));
  }
  if (studies.empty()) throw Error(unknown_name("study", subject, names));
  names.clear();
  for (Study& study : studies) {
    for (const StudyTable& table : study.tables) names.push_back(table.name);
    if (options.has("table"))
      std::erase_if(study.tables,
                    [&](const StudyTable& table) { return table.name != options.text("table"); });
  }
  if (options.has("table")) index_of_word("table", options.text("table"), names);
  return studies;
}

/// A quantity is a key of the command's last row, or a formula in those keys.
io::Value quantity_in(const io::Row& row, const std::string& quantity) {
  const io::Value* status = row.find("status");
  if (status != nullptr && io::to_text(*status) == "diverged") return "diverges";
  if (const io::Value* value = row.find(quantity)) return *value;
  Parameters numbers;
  for (const auto& cell : row) {
    if (const auto number = row.number(cell.first)) numbers[cell.first] = *number;
  }
  return evaluate_text(quantity, numbers, "quantity");
}

std::string status_of(const Study& study, const std::string& published, const io::Value& computed) {
  if (published.empty()) return "unpublished";
  const auto* count = std::get_if<Index>(&computed);
  if (count == nullptr && !std::holds_alternative<double>(computed))
    return io::to_text(computed) == published ? "agrees" : "differs";
  const double value = count != nullptr ? static_cast<double>(*count) : std::get<double>(computed);
  if (published == "diverges") return "differs";
  if (published[0] == '>')
    return value > evaluate_text(published.substr(1), {}, "published") ? "agrees" : "differs";
  const double printed = evaluate_text(published, {}, "published");
  const double gap = std::abs(value - printed);
  if (count != nullptr)
    return gap == 0 ? "agrees" : (gap <= std::max(1.0, 0.02 * printed) ? "close" : "differs");

  const std::size_t exponent = published.find_first_of("eE");
  const std::size_t point = published.find('.');
  const double decimals =
      point == std::string::npos
          ? 0
          : static_cast<double>(std::min(exponent, published.size()) - point - 1);
  const double last_digit =
      std::pow(10, (exponent == std::string::npos
                        ? 0
                        : evaluate_text(published.substr(exponent + 1), {}, "published")) -
                       decimals);
  if (gap <= std::max(study.agree_units * last_digit * (1 + 1e-9), study.agree_absolute))
    return "agrees";
  return gap <= std::max(study.close_absolute, study.close_relative * std::abs(printed))
             ? "close"
             : "differs";
}

/// The label, or else the options in which a cell differs from others of its table.
std::string case_of(const StudyCell& cell, const StudyTable& table) {
  std::vector<std::string> parts;
  for (const auto& option : cell.options) {
    const bool varies = std::ranges::any_of(table.cells, [&](const StudyCell& other) {
      return other.options.all(option.first) != option.second;
    });
    const bool speaks_for_itself =
        option.first == "set" || option.first == "smoother" || option.first == "operator";
    if (varies)
      parts.push_back(fmt::format("{}{}", speaks_for_itself ? "" : option.first + "=",
                                  fmt::join(option.second, ",")));
  }
  return cell.label.empty() ? fmt::format("{}", fmt::join(parts, "  ")) : cell.label;
}

/// Runs each different request once, on all threads.
class Runs {
 public:
  std::size_t add(const StudyCell& cell) {
    const auto [entry, is_new] =
        known_.try_emplace(cell.command + " " + as_arguments(cell.options), cells_.size());
    if (is_new) cells_.push_back(&cell);
    return entry->second;
  }

  void run_all(const Progress& progress) {
    rows_.resize(cells_.size());
    const auto run_one = [&](Index i) {
      const StudyCell& cell = *cells_[i];
      if (cell.command == "reproduce") throw Error("a study cannot run a study");
      try {
        rows_[i] = run(cell.command, cell.options).table.rows.back();
      } catch (const Error& error) {
        throw Error(
            fmt::format("{} {}: {}", cell.command, as_arguments(cell.options), error.what()));
      }
    };
    // Exact algebra is not thread-safe.
    parallel_for(std::ssize(cells_), [&](Index i, int thread) {
      if (thread == 0) report_or_stop(progress, fmt::format("run {} of {}", i + 1, cells_.size()));
      if (cells_[i]->command != "symbol") run_one(i);
    });
    for (Index i = 0; i < std::ssize(cells_); ++i) {
      if (cells_[i]->command == "symbol") run_one(i);
    }
  }

  const io::Row& row_for(const StudyCell& cell) { return rows_[add(cell)]; }

 private:
  std::map<std::string, std::size_t> known_;
  std::vector<const StudyCell*> cells_;
  std::vector<io::Row> rows_;
};

void add_table(const Study& study, const StudyTable& table, Runs& runs, io::Table& result) {
  std::vector<io::Row> lines;
  for (const StudyCell& cell : table.cells) {
    const io::Value computed = quantity_in(runs.row_for(cell), cell.quantity);
    const std::string status = status_of(study, cell.published, computed);
    const std::string name = case_of(cell, table);
    const auto number = io::parse_number(cell.published, '.');
    io::Row row;
    row.set("source", study.source)
        .set("table", table.name)
        .set("case", name)
        .set("quantity", cell.quantity);
    row.set("published", cell.published.empty() ? io::Missing{"nothing was published"}
                                                : (number ? io::Value(*number) : cell.published));
    result.rows.push_back(row.set("computed", computed)
                              .set("status", status)
                              .set("run", cell.command + " " + as_arguments(cell.options)));

    auto line = std::ranges::find_if(lines, [&](const io::Row& l) {
      return io::to_text(*l.find("case")) == name && l.find(cell.quantity) == nullptr;
    });
    if (line == lines.end()) line = lines.insert(line, io::Row().set("case", name));
    const std::string mark =
        status == "differs" ? "  ** differs" : (status == "close" ? "  ~ close" : "");
    line->set(cell.quantity, cell.published.empty() ? io::to_text(computed)
                                                    : fmt::format("{:<6} / {}{}", cell.published,
                                                                  io::to_text(computed), mark));
  }
  const bool any_published = std::ranges::any_of(
      table.cells, [](const StudyCell& cell) { return !cell.published.empty(); });
  if (!lines.empty())
    result.layouts.emplace_back(fmt::format("{}, {}: {}{}", study.source, table.name, table.title,
                                            any_published ? " (published / computed)" : ""),
                                lines);
}

}  // namespace

Outcome reproduce(const Options& options, const Progress& progress) {
  if (options.has("output")) require_page_format(options.text("output"));
  std::vector<Study> studies = chosen_studies(options);
  Runs runs;
  std::size_t left_out = 0;
  for (Study& study : studies) {
    for (StudyTable& table : study.tables) {
      if (!options.has("full"))
        left_out += std::erase_if(table.cells, [](const StudyCell& cell) { return cell.slow; });
      for (const StudyCell& cell : table.cells) runs.add(cell);
    }
  }
  runs.run_all(progress);
  Outcome outcome{{}};
  for (const Study& study : studies) {
    for (const StudyTable& table : study.tables) add_table(study, table, runs, outcome.table);
  }
  const auto count = [&](const char* status) {
    return std::ranges::count_if(outcome.table.rows, [&](const io::Row& row) {
      return io::to_text(*row.find("status")) == status;
    });
  };
  if (count("unpublished") < std::ssize(outcome.table.rows))
    outcome.table.summary =
        fmt::format("Of {} published cells, {} agree, {} are close and {} differ.",
                    count("agrees") + count("close") + count("differs"), count("agrees"),
                    count("close"), count("differs"));
  if (left_out > 0)
    outcome.table.summary += fmt::format(" {} slow cells wait for --full.", left_out);
  if (options.has("output"))
    outcome.page =
        study_page(studies, outcome.table, "modegrid reproduce " + as_arguments(options));
  return outcome;
}

}  // namespace modegrid::analysis
