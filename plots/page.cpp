#include "modegrid/plots/page.hpp"

#include <fmt/core.h>

#include <boost/algorithm/string/replace.hpp>

#include "modegrid/io/files.hpp"
#include "modegrid/plots/draw.hpp"

namespace modegrid::plots {
namespace {

using analysis::PageTable;

constexpr std::string_view kStyle = R"(
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: white; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.7rem; line-height: 1.25; overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.5rem; border-bottom: 1px solid #d0d7de; }
code, pre { font: 14px/1.5 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
pre, .verdict { background: #f3f5f7; padding: 0.7rem 1rem; border-radius: 6px; }
.columns { display: flex; flex-wrap: wrap; gap: 0 2rem; }
.columns > * { flex: 1 1 22rem; min-width: 0; margin: 0; }
.columns:has(th) > div { flex-basis: 100%; order: 1; } figure { max-width: 38rem; }
.table { overflow-x: auto; margin: 0.5rem 0 1rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.7rem; text-align: left; vertical-align: top; border-bottom: 1px solid #e4e8ec; }
math { font-size: 1.1em; margin: 0.3rem 0; }
mi.name { font-style: italic; }
mtr.plane > mtd { border-top: 1px solid #8c959f; }
td:has(math) { vertical-align: middle; }
summary { cursor: pointer; padding: 0.15rem 0; }
svg { width: 100%; height: auto; }
.good { background: #e6f4ea; } .doubtful { background: #fff4d6; } .bad { background: #fde7e7; }
tr.good { background: none; } .missing { color: #59636e; }
)";

std::string escaped(std::string text) {
  for (const auto& [plain, entity] :
       {std::pair("&", "&amp;"), std::pair("<", "&lt;"), std::pair(">", "&gt;")})
    boost::replace_all(text, plain, entity);
  return text;
}

const char* class_of(analysis::Tone tone) {
  return std::array{"plain", "good", "doubtful", "bad"}[static_cast<int>(tone)];
}

std::string cell(const io::Value& value) {
  // A wide stencil's formulas would swamp the page.
  constexpr std::size_t kLongest = 4000;
  const std::string text = io::to_text(value);
  if (std::holds_alternative<io::Missing>(value))
    return "<td class=\"missing\">none: " + escaped(text);
  if (!std::holds_alternative<io::Math>(value)) return "<td>" + escaped(text);
  if (text.size() > kLongest)
    return "<td class=\"missing\">too long to show; <code>modegrid symbol</code> prints it";
  return "<td><math displaystyle=\"true\"><semantics>" + std::get<io::Math>(value).mathml +
         "<annotation encoding=\"text/plain\">" + escaped(text) +
         "</annotation></semantics></math>";
}

std::string html_of(const PageTable& table) {
  std::string html = "<div class=\"table\"><table>\n";
  if (table.has_header && !table.rows.empty()) {
    html += "<tr>";
    for (const auto& entry : table.rows[0]) html += "<th>" + escaped(entry.first);
  }
  for (std::size_t i = 0; i < table.rows.size(); ++i) {
    html += table.tones.empty() ? "\n<tr>"
                                : fmt::format("\n<tr class=\"{}\">", class_of(table.tones[i]));
    for (const auto& entry : table.rows[i]) html += cell(entry.second);
  }
  html += "\n</table></div>\n";
  if (table.caption.empty()) return html;
  return fmt::format("<details{}><summary>{}</summary>\n{}</details>\n",
                     table.folded ? "" : " open", escaped(table.caption), html);
}

/// Gives each figure identifiers of its own, and the title of its first panel.
std::string inline_svg(const analysis::Figure& figure, std::size_t number) {
  std::string svg = svg_of(figure);
  svg.erase(0, svg.find("<svg"));
  for (const char* start : {" id=\"", " id='", "href='#", "href=\"#", "url(#"})
    boost::replace_all(svg, start, fmt::format("{}figure{}-", start, number));
  boost::replace_first(svg, "<title>Gnuplot</title>",
                       "<title>" + escaped(figure[0].title) + "</title>");
  return svg;
}

}  // namespace

void write_page(const analysis::Page& page, const std::string& path) {
  std::string html = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>{0}</title>\n<style>{1}</style>\n<h1>{0}</h1>\n",
      escaped(page.title), kStyle);
  if (!page.verdict.empty())
    html +=
        fmt::format("<p class=\"verdict {}\">{}</p>\n", class_of(page.tone), escaped(page.verdict));
  for (const analysis::Section& section : page.sections) {
    html += "<h2>" + escaped(section.heading) + "</h2>\n<div class=\"columns\"><div>\n";
    for (const std::string& paragraph : section.paragraphs)
      html += "<p>" + escaped(paragraph) + "</p>\n";
    for (const PageTable& table : section.tables) html += html_of(table);
    html += "</div>\n";
    if (!section.figure.empty())
      html +=
          "<figure>" + inline_svg(section.figure, &section - page.sections.data()) + "</figure>\n";
    html += "</div>\n";
  }
  html += "<h2>The command that made this page</h2>\n<pre>" + escaped(page.command) +
          "</pre>\n</html>\n";
  io::write_file(path, [&](std::ostream& out) { out << html; });
}

}  // namespace modegrid::plots
