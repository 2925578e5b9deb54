#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/method/smoother_catalogue.hpp"

namespace modegrid {

namespace {

bool reads_as(std::string_view text, const Smoother& smoother) {
  try {
    return smoother.context && parse_smoother(text, *smoother.context) == smoother;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

bool is_as_read(const Smoother& smoother) { return reads_as(smoother.name, smoother); }

std::string self_contained_text(const Smoother& smoother) {
  if (!is_as_read(smoother))
    throw Error("a smoother whose steps were built or changed by hand has no text");
  std::string text = smoother.name;
  const std::vector<std::string_view> words = possible_parameters(smoother.name);
  // From the back, so that the earlier words keep their positions.
  for (auto word = words.rbegin(); word != words.rend(); ++word) {
    const auto found = smoother.context->parameters.find(*word);
    if (found == smoother.context->parameters.end()) continue;
    const double value = found->second;
    std::string trial = text;
    trial.replace(word->data() - smoother.name.data(), word->size(),
                  value < 0 ? fmt::format("({})", value) : fmt::format("{}", value));
    // The x of axis=x is no parameter, even where one has that name.
    if (reads_as(trial, smoother)) text = trial;
  }
  return text;
}

}  // namespace modegrid
