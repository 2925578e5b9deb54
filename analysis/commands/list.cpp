#include <fmt/format.h>

#include "modegrid/cells/forms.hpp"
#include "modegrid/commands/commands.hpp"
#include "modegrid/method/smoother_catalogue.hpp"
#include "modegrid/options/toml_files.hpp"
#include "modegrid/pde/operator.hpp"

namespace modegrid::analysis {
namespace {

io::Row entry_row(const std::string& name, const std::string& arguments,
                  const std::vector<int>& dims, const std::string& description) {
  return io::Row()
      .set("name", name)
      .set("arguments", arguments)
      .set("dim", fmt::format("{}", fmt::join(dims, ",")))
      .set("description", description);
}

std::vector<io::Row> smoother_rows() {
  std::vector<io::Row> rows;
  std::vector<SmootherEntry> entries = smoother_catalogue();
  entries.insert(entries.end(), cell_smoother_catalogue().begin(), cell_smoother_catalogue().end());
  for (const SmootherEntry& entry : entries) {
    std::vector<int> dims(entry.most_dim - entry.least_dim + 1);
    std::iota(dims.begin(), dims.end(), entry.least_dim);
    rows.push_back(entry_row(entry.name, entry.arguments, dims, entry.description));
  }
  return rows;
}

std::vector<io::Row> operator_rows() {
  std::vector<io::Row> rows;
  for (const pde::OperatorEntry& entry : pde::operator_catalogue()) {
    std::vector<int> dims;
    std::vector<std::string> defaults;
    for (int dim = 1; dim <= 3; ++dim) {
      if (!entry.text[dim - 1].empty()) dims.push_back(dim);
    }
    for (const auto& [name, value] : entry.defaults)
      defaults.push_back(fmt::format("{}={:g}", name, value));
    rows.push_back(entry_row(entry.name, fmt::format("{}", fmt::join(defaults, ", ")), dims,
                             entry.description));
  }
  for (const cells::FormEntry& entry : cells::form_catalogue()) {
    const auto first = entry.defaults.begin();
    rows.push_back(
        entry_row(entry.name,
                  entry.defaults.empty() ? "" : fmt::format("{}={:g}", first->first, first->second),
                  {2, 3}, entry.description));
  }
  return rows;
}

std::vector<io::Row> study_rows() {
  std::vector<io::Row> rows;
  for (const auto& [name, text] : built_in_studies())
    rows.push_back(io::Row().set("name", name).set("description", parse_study(text).source));
  return rows;
}

}  // namespace

Outcome list(const Options& options, const Progress& /*progress*/) {
  const std::vector<std::string> kinds{"smoothers", "operators", "studies"};
  const std::array sources{smoother_rows, operator_rows, study_rows};
  Outcome outcome{{}};
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    if (options.has("subject") && index_of_word("catalogue", options.text("subject"), kinds) != k)
      continue;
    for (io::Row row : outcome.table.layouts.emplace_back(kinds[k], sources[k]()).second)
      outcome.table.rows.push_back(row.set("kind", kinds[k]));
  }
  return outcome;
}

}  // namespace modegrid::analysis
