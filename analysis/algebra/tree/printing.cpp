#include "modegrid/algebra/tree/printing.hpp"

#include <algorithm>
#include <cctype>
#include <map>
#include <span>
#include <vector>

#include <fmt/format.h>

namespace modegrid::algebra {
namespace {

using Kind = Node::Kind;

enum Binding { kSum, kProduct, kPower, kAtom };
enum class Style { text, latex, excerpt };

struct Printed {
  std::string text;
  Binding binding = kAtom;
};

const std::vector<Tree>& operands_of(const Node& a) {
  return a.call.name.empty() ? a.parts : a.call.operands;
}

/// In math mode, where MathJax and LaTeX agree on the escapes.
std::string verbatim(std::string_view text) {
  const std::map<char, const char*> kSpecial{
      {'\\', "\\backslash{}"}, {'^', "\\hat{\\ }"}, {'~', "\\sim{}"}, {' ', "\\ "}, {'\n', "\\ "},
      {'<', "{<}\\mathstrut"}, {'\'', "{}'"},       {'-', "{-}"},     {'=', "{=}"}};
  std::string result = "\\mathtt{";
  for (const char c : text) {
    if (std::string_view("_{}#%&$").find(c) != std::string_view::npos) result += '\\';
    result += kSpecial.contains(c) ? kSpecial.at(c) : std::string(1, c);
    if (c == '<') result += ' ';
  }
  return result + "}";
}

/// Empty unless it is a small, constant and scalar stencil in a plane.
std::string stencil_table(const Node& a) {
  if (!a.entries || a.entries->rows.size() != 1 || a.entries->columns != 1 || a.dim > 2 ||
      a.range.step != kUnitBox)
    return {};
  Offset extent;
  for (const Lattice::Entry& entry : a.entries->rows[0])
    extent = combine(extent, entry.wraps, [](int p, int q) { return std::max(p, std::abs(q)); });
  if (reach(extent) > 3) return {};
  std::string table = "\\begin{bmatrix}";
  for (int y = extent[1]; y >= -extent[1]; --y) {
    for (int x = -extent[0]; x <= extent[0]; ++x) {
      const Complex value = a.entries->at(0, {x, y}, 0);
      table += value.imag() == 0 ? fmt::format("{:.4g}", value.real())
                                 : fmt::format("{:.4g}{:+.4g}i", value.real(), value.imag());
      table += x < extent[0] ? " & " : (y > -extent[1] ? " \\\\ " : "\\end{bmatrix}");
    }
  }
  return table;
}

class Printer {
 public:
  Printer(const Node& whole, Style style) : style_(style) {
    if (style != Style::excerpt) count_uses(whole);
  }

  Printed spelled_out(const Node& a) {
    if (style_ == Style::excerpt && --budget_ < 0) return {"..."};
    if (a.number) return number(*a.number);
    if (a.call.name == "inv" || (a.call.name.empty() && a.kind == Kind::inverse)) {
      const Tree& x = operands_of(a)[0];
      return is_latex() ? Printed{operand(x, kAtom) + "^{-1}", kPower}
                        : Printed{"inv(" + operand(x, kSum) + ")"};
    }
    if (a.call.name == "block") return {block(a.call)};
    if (!a.call.name.empty()) return {called(a)};
    if (a.kind == Kind::entries || a.kind == Kind::block)
      return {fmt::format("<{}>", describe(a.range, a.dim))};
    if (a.kind == Kind::adjoint)
      return {operand(a.parts[0], kAtom) + (is_latex() ? "^{\\mathsf H}" : ".H"),
              is_latex() ? kPower : kAtom};
    if (a.kind == Kind::power)
      return {operand(a.parts[0], kAtom) + (is_latex() ? fmt::format("^{{{}}}", a.exponent)
                                                       : fmt::format("^{}", a.exponent)),
              kPower};
    const Binding binding = a.kind == Kind::product ? kProduct : kSum;
    const std::string left = a.kind == Kind::product && a.parts[0]->number == -1.0
                                 ? "-"
                                 : operand(a.parts[0], binding) + sign_of(a.kind);
    return {left + operand(a.parts[1], a.kind == Kind::sum ? kSum : kProduct),
            left == "-" ? kSum : binding};
  }

  /// Each name with what it stands for, in the order of their making.
  std::vector<std::pair<std::string, std::string>> definitions;

 private:
  bool is_latex() const { return style_ == Style::latex; }

  const char* sign_of(Kind kind) const {
    if (kind == Kind::product) return is_latex() ? " \\, " : "*";
    return kind == Kind::sum ? " + " : " - ";
  }

  void count_uses(const Node& a) {
    if (uses_[&a]++ > 0) return;
    for (const Tree& operand : operands_of(a)) count_uses(*operand);
  }

  Printed number(Complex value) const {
    if (value == 1.0) return {"I"};
    const std::string text =
        is_latex() && value.imag() == 0 ? fmt::format("{:.6g}", value.real()) : number_text(value);
    return {text, value.imag() == 0 && value.real() >= 0 ? kAtom : kSum};
  }

  std::string operand(const Tree& a, Binding least) {
    const Printed shown = named(*a);
    if (shown.binding >= least) return shown.text;
    return is_latex() ? "\\left(" + shown.text + "\\right)" : "(" + shown.text + ")";
  }

  Printed named(const Node& a) {
    static const std::map<std::string, char> kLetters{
        {"stencil", 'A'}, {"select", 'V'}, {"prolong", 'P'}, {"smoother", 'S'}};
    const auto letter = kLetters.find(a.call.name);
    const bool is_short = a.number || (a.kind == Kind::adjoint && a.call.name.empty());
    if (style_ == Style::excerpt || (letter == kLetters.end() && (uses_[&a] < 2 || is_short)))
      return spelled_out(a);
    if (!names_.contains(&a)) {
      const std::string body = spelled_out(a).text;
      const auto [known, is_new] = by_body_.try_emplace(body);
      if (is_new) {
        const char initial = letter == kLetters.end() ? 'X' : letter->second;
        const int number = ++counts_[initial];
        known->second = is_latex() ? fmt::format("{}_{{{}}}", initial, number)
                                   : fmt::format("{}{}", initial, number);
        definitions.emplace_back(known->second, body);
      }
      names_[&a] = known->second;
    }
    return {names_[&a]};
  }

  std::string called(const Node& a) {
    const Call& call = a.call;
    if (const std::string table = is_latex() && call.name == "stencil" ? stencil_table(a) : "";
        !table.empty())
      return table;
    std::vector<std::string> arguments;
    const auto add_text = [&](const std::string& text) {
      const bool is_long = style_ != Style::text && text.size() > 60;
      const std::string shown =
          is_long ? text.substr(0, text.find_last_of(" ,", 50)) + "..." : text;
      if (!text.empty()) arguments.push_back(is_latex() ? verbatim(shown) : shown);
    };
    add_text(call.before);
    for (const Tree& x : call.operands) arguments.push_back(operand(x, kSum));
    add_text(call.after);
    return fmt::format("{}({})", is_latex() ? "\\operatorname{" + call.name + "}" : call.name,
                       fmt::join(arguments, ", "));
  }

  std::string block(const Call& call) {
    std::string text = is_latex() ? "\\begin{pmatrix}" : "block([[";
    for (std::size_t k = 0; k < call.operands.size() && budget_ >= 0; ++k) {
      if (k > 0 && is_latex()) text += k % call.width == 0 ? " \\\\ " : " & ";
      if (k > 0 && !is_latex()) text += k % call.width == 0 ? "], [" : ", ";
      text += operand(call.operands[k], kSum);
    }
    return text + (is_latex() ? "\\end{pmatrix}" : "]])");
  }

  Style style_;
  /// The nodes that an excerpt may still show.
  int budget_ = 14;
  std::map<const Node*, int> uses_;
  std::map<const Node*, std::string> names_;
  std::map<std::string, std::string> by_body_;
  std::map<char, int> counts_;
};

}  // namespace

std::string number_text(Complex value) {
  return value.imag() == 0 ? fmt::format("{}", value.real())
                           : fmt::format("{}{:+}i", value.real(), value.imag());
}

std::string text_of(const Node& a) {
  Printer printer(a, Style::text);
  const std::string last = printer.spelled_out(a).text;
  std::string text;
  for (const auto& [name, body] : printer.definitions) text += fmt::format("{} = {}\n", name, body);
  return text + last;
}

std::string latex_of(const Node& a) {
  Printer printer(a, Style::latex);
  std::string text = printer.spelled_out(a).text;
  if (printer.definitions.empty()) return text;
  for (const auto& [name, body] : printer.definitions)
    text += fmt::format(" \\\\ &\\quad {} = {}", name, body);
  return "\\begin{aligned} &" + text + " \\end{aligned}";
}

std::string excerpt(const Node& a) {
  std::string text = Printer(a, Style::excerpt).spelled_out(a).text;
  std::ranges::replace(text, '\n', ' ');
  return text;
}

}  // namespace modegrid::algebra
