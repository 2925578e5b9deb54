/// A request as named texts. The command line, method files and studies all produce these.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "modegrid/expression/expression.hpp"

namespace modegrid::analysis {

struct Held;

class Options {
 public:
  Options() = default;
  Options(std::initializer_list<std::pair<std::string, std::string>> pairs);

  void add(const std::string& name, const std::string& value) { values_[name].push_back(value); }
  Options with(const std::string& name, const std::string& value) const;
  Options without(const std::string& name) const;
  /// Those that `select_options(selection)` names.
  Options only(const std::string& selection) const;
  /// These options, and those of `defaults` that these lack.
  Options over(const Options& defaults) const;

  bool has(const std::string& name) const { return values_.contains(name); }
  std::vector<std::string> all(const std::string& name) const {
    return has(name) ? values_.at(name) : std::vector<std::string>{};
  }
  /// Throws if the option was given more than once.
  std::string text(const std::string& name, const std::string& fallback = {}) const;
  double number(const std::string& name, double fallback, const Parameters& parameters = {}) const;
  int integer(const std::string& name, int fallback, int least, int most,
              const Parameters& parameters = {}) const;

  /// What a program holds in memory, and gives in place of files.
  std::shared_ptr<const Held> held;

  auto begin() const { return values_.begin(); }
  auto end() const { return values_.end(); }

 private:
  std::map<std::string, std::vector<std::string>> values_;
};

int whole_number(double value, int least, int most, const std::string& what);
int whole_number(std::string_view text, int least, int most, const std::string& what,
                 const Parameters& parameters = {});

/// The position of `word` among `words`. Throws with the nearest if it is not there.
std::size_t index_of_word(const std::string& what, std::string_view word,
                          const std::vector<std::string>& words);

/// Splits "NAME=TEXT".
std::pair<std::string, std::string> split_assignment(std::string_view text,
                                                     const std::string& option);

/// The options as they would be typed in a shell.
std::string as_arguments(const Options& options);

}  // namespace modegrid::analysis
