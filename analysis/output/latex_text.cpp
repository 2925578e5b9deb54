#include "modegrid/output/latex_text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <string>
#include <string_view>

#include <fmt/format.h>

namespace modegrid::io {

namespace {

constexpr std::array<std::string_view, 25> kGreek{
    "alpha", "beta",   "gamma",   "delta",  "varepsilon", "zeta",      "eta",  "theta", "iota",
    "kappa", "lambda", "mu",      "nu",     "xi",         "mathit{o}", "pi",   "rho",   "varsigma",
    "sigma", "tau",    "upsilon", "varphi", "chi",        "psi",       "omega"};

std::string latex_of(char32_t code, std::string_view utf8) {
  static const std::map<char32_t, std::string> forms{{'\\', "\\textbackslash{}"},
                                                     {'&', "\\&"},
                                                     {'%', "\\%"},
                                                     {'$', "\\$"},
                                                     {'#', "\\#"},
                                                     {'_', "\\_"},
                                                     {'{', "\\{"},
                                                     {'}', "\\}"},
                                                     {'~', "\\textasciitilde{}"},
                                                     {'^', "\\textasciicircum{}"},
                                                     {'<', "\\textless{}"},
                                                     {'>', "\\textgreater{}"},
                                                     {'|', "\\textbar{}"},
                                                     {'[', "{[}"},
                                                     {'*', "{*}"},
                                                     {'`', "\\textasciigrave{}"},
                                                     {U'Γ', "$\\Gamma$"},
                                                     {U'Δ', "$\\Delta$"},
                                                     {U'Θ', "$\\Theta$"},
                                                     {U'Λ', "$\\Lambda$"},
                                                     {U'Ξ', "$\\Xi$"},
                                                     {U'Π', "$\\Pi$"},
                                                     {U'Σ', "$\\Sigma$"},
                                                     {U'Φ', "$\\Phi$"},
                                                     {U'Ψ', "$\\Psi$"},
                                                     {U'Ω', "$\\Omega$"},
                                                     {U'\u2212', "$-$"},
                                                     {U'\u2010', "-"},
                                                     {U'\u2009', " "},
                                                     {U'\u202f', " "},
                                                     {U'≤', "$\\le$"},
                                                     {U'≥', "$\\ge$"},
                                                     {U'≈', "$\\approx$"},
                                                     {U'∞', "$\\infty$"},
                                                     {U'∂', "$\\partial$"},
                                                     {U'∇', "$\\nabla$"},
                                                     {U'→', "$\\to$"}};
  if (const auto found = forms.find(code); found != forms.end()) return found->second;
  if (code < ' ' || code == 0x7f) return " ";
  if (code >= U'α' && code <= U'ω') return fmt::format("$\\{}$", kGreek[code - U'α']);
  if (code >= U'₀' && code <= U'₉') return fmt::format("$_{}$", code - U'₀');
  // These letters and signs are in the default font encoding.
  const bool is_latin = code >= 0xa0 && code <= 0xff &&
                        std::u32string_view(U"«»ÐÞðþ").find(code) == std::u32string_view::npos;
  if (code < 0x7f || is_latin ||
      std::u32string_view(U"–—‘’“”…ČčĆćĚěĞğİıŁłŃńŐőŘřŚśŞşŠšŮůŰűŹźŻżŽž").find(code) !=
          std::u32string_view::npos)
    return std::string(utf8);
  return fmt::format("{{[}}U+{:04X}]", static_cast<unsigned>(code));
}

}  // namespace

std::string latex_text(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const int ones = std::countl_one(lead);
    const std::string_view character = text.substr(0, std::clamp(ones, 1, 4));
    char32_t code = ones == 1 ? 0xfffd : lead & 0x7fU >> ones;
    for (const char c : character.substr(1))
      code = code << 6 | (static_cast<unsigned char>(c) & 0x3f);
    result += latex_of(code, character);
    text.remove_prefix(character.size());
  }
  return result;
}

}  // namespace modegrid::io
