#include "modegrid/options/options.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include <fmt/core.h>

#include "modegrid/base/text.hpp"
#include "modegrid/options/option_catalogue.hpp"

namespace modegrid::analysis {

Options::Options(std::initializer_list<std::pair<std::string, std::string>> pairs) {
  for (const auto& [name, value] : pairs) add(name, value);
}

Options Options::with(const std::string& name, const std::string& value) const {
  Options result = *this;
  result.values_[name] = {value};
  return result;
}

Options Options::without(const std::string& name) const {
  Options result = *this;
  result.values_.erase(name);
  return result;
}

Options Options::only(const std::string& selection) const {
  Options part;
  part.held = held;
  for (const OptionSpec& spec : select_options(selection)) {
    for (const std::string& value : all(spec.name)) part.add(spec.name, value);
  }
  return part;
}

Options Options::over(const Options& defaults) const {
  Options result = *this;
  result.values_.insert(defaults.begin(), defaults.end());
  return result;
}

std::string Options::text(const std::string& name, const std::string& fallback) const {
  if (!has(name)) return fallback;
  if (values_.at(name).size() > 1) throw Error(fmt::format("--{} is given more than once", name));
  return values_.at(name).front();
}

double Options::number(const std::string& name, double fallback,
                       const Parameters& parameters) const {
  return has(name) ? evaluate_text(text(name), parameters, "--" + name) : fallback;
}

int Options::integer(const std::string& name, int fallback, int least, int most,
                     const Parameters& parameters) const {
  return has(name) ? whole_number(text(name), least, most, "--" + name, parameters) : fallback;
}

int whole_number(std::string_view text, int least, int most, const std::string& what,
                 const Parameters& parameters) {
  return whole_number(evaluate_text(text, parameters, what), least, most, what);
}

int whole_number(double value, int least, int most, const std::string& what) {
  if (value != std::floor(value) || value < least || value > most)
    throw Error(fmt::format("{} must be a whole number from {} to the limit of {}, not {}", what,
                            least, most, value));
  return static_cast<int>(value);
}

std::size_t index_of_word(const std::string& what, std::string_view word,
                          const std::vector<std::string>& words) {
  const auto found = std::ranges::find(words, word);
  if (found == words.end()) throw Error(unknown_name(what, word, words));
  return found - words.begin();
}

std::pair<std::string, std::string> split_assignment(std::string_view text,
                                                     const std::string& option) {
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos || trim(text.substr(0, equals)).empty())
    throw Error(fmt::format("--{} expects NAME=VALUE, not '{}'", option, text.substr(0, 80)));
  return {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 1)))};
}

std::string as_arguments(const Options& options) {
  std::string line = options.has("subject") ? shell_word(options.text("subject")) : "";
  for (const OptionSpec& spec : option_catalogue()) {
    if (spec.name == "subject") continue;
    for (const std::string& value : options.all(spec.name)) {
      line += (line.empty() ? "--" : " --") + spec.name;
      if (!spec.value.empty()) line += " " + shell_word(value);
    }
  }
  return line;
}

}  // namespace modegrid::analysis
