/// What a command produces. Nothing here prints or draws.
#pragma once

#include <functional>
#include <memory>

#include "modegrid/base/progress.hpp"
#include "modegrid/output/page.hpp"

namespace modegrid {
struct Solution;
}  // namespace modegrid

namespace modegrid::analysis {

struct Outcome {
  io::Table table;
  std::vector<std::string> warnings = {};
  /// False if it did not converge, or the check disagrees.
  bool succeeded = true;
  /// By the option that names the file; each is computed only if it is wanted.
  std::vector<std::pair<std::string, std::function<Figure()>>> figures = {};
  /// Run after the table is shown, so that a file that cannot be written loses no numbers.
  std::vector<std::function<void()>> file_writers = {};
  /// Goes to `--output`.
  std::optional<Page> page = {};
  /// That of the last case of `solve`.
  std::shared_ptr<const Solution> solution = {};
};

}  // namespace modegrid::analysis
