#include "modegrid/commands/study_page.hpp"

#include <fmt/format.h>

#include <set>

namespace modegrid::analysis {
namespace {

const std::array<std::pair<std::string, Tone>, 3> kStatuses{
    {{"agrees", Tone::good}, {"differs", Tone::bad}, {"close", Tone::doubtful}}};

/// Adds a table's cells to the page's table, and to the figure of computed against published.
PageTable page_table(const StudyTable& table, std::span<const io::Row> cells, Panel& comparison) {
  PageTable result{.caption = table.name + ": " + table.title, .rows = {}, .folded = true};
  std::array<int, kStatuses.size()> counts{};
  for (const io::Row& cell : cells) {
    io::Row& row = result.rows.emplace_back();
    for (const char* key : {"case", "quantity", "published", "computed", "status"})
      row.set(key, *cell.find(key));
    const std::size_t status = std::ranges::find(kStatuses, io::to_text(*cell.find("status")),
                                                 &std::pair<std::string, Tone>::first) -
                               kStatuses.begin();
    result.tones.push_back(status < kStatuses.size() ? kStatuses[status].second : Tone::plain);
    if (status == kStatuses.size()) {
      row.set("published", "");
      continue;
    }
    ++counts[status];
    const std::array point{cell.number("published").value_or(0),
                           cell.number("computed").value_or(0)};
    if (point[0] > 0 && point[1] > 0) comparison.series[status].points.push_back(point);
  }
  if (counts != decltype(counts){})
    result.caption +=
        fmt::format(" ({} agree, {} close, {} differ)", counts[0], counts[2], counts[1]);
  return result;
}

}  // namespace

Page study_page(const std::vector<Study>& studies, const io::Table& results,
                const std::string& command) {
  Page page{"Published tables, recomputed", results.summary, Tone::plain, command};
  std::span<const io::Row> rest = results.rows;
  for (const Study& study : studies) {
    Section section{study.source};
    Panel comparison{.title = "Computed against published",
                     .x_label = "published",
                     .y_label = "computed",
                     .log_x = true,
                     .log_y = true};
    for (const auto& status : kStatuses)
      comparison.series.push_back({status.first, Series::Style::points});
    for (const StudyTable& table : study.tables) {
      if (!table.cells.empty())
        section.tables.push_back(page_table(table, rest.first(table.cells.size()), comparison));
      rest = rest.subspan(table.cells.size());
    }
    std::set<double> published;
    for (const Series& series : comparison.series) {
      for (const auto& point : series.points) published.insert(point[0]);
    }
    if (published.size() > 1) {
      const auto [least, most] = std::pair(*published.begin(), *published.rbegin());
      comparison.series.push_back({"equal", Series::Style::dashed, {{least, least}, {most, most}}});
      section.figure = {comparison};
    }
    if (section.tables.size() == 1) section.tables[0].folded = false;
    if (!section.tables.empty()) page.sections.push_back(section);
  }
  return page;
}

}  // namespace modegrid::analysis
