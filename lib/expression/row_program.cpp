#include "modegrid/expression/row_program.hpp"

#include <algorithm>

#include "modegrid/base/memory.hpp"

namespace modegrid {

RowProgram::RowProgram(const std::vector<Expression>& outputs,
                       const std::vector<std::string>& inputs, const Parameters& parameters,
                       Index length)
    : length_(length), slots_(inputs.size()) {
  constexpr unsigned kFirstRun = 1U << 31;
  for (std::size_t i = 0; i < inputs.size(); ++i) slots_[i].depends_on = 1U << i;
  std::map<std::pair<std::string, std::array<int, 3>>, int> known;
  auto compile = [&](const Expression& node, const std::vector<int>& arguments) {
    if (const auto input = std::ranges::find(inputs, node.name());
        input != inputs.end() && arguments.empty()) {
      return static_cast<int>(input - inputs.begin());
    }
    Slot slot;
    std::ranges::copy(arguments, slot.arguments.begin());
    const auto [entry, is_new] =
        known.try_emplace({node.name(), slot.arguments}, static_cast<int>(slots_.size()));
    if (!is_new) return entry->second;
    slot.depends_on = kFirstRun;
    for (const int argument : arguments) slot.depends_on |= slots_[argument].depends_on;
    if (arguments.empty()) {
      slot.values[0] = evaluate(node, parameters);
    } else {
      slot.function = find_function(node.name());
      slot.table = node.table();
      slot.arity = arguments.size();
    }
    slots_.push_back(std::move(slot));
    return entry->second;
  };
  std::unordered_map<const void*, int> done;
  for (const Expression& output : outputs) outputs_.push_back(output.fold<int>(compile, done));
  require_memory(8.0 * static_cast<double>(slots_.size()) * static_cast<double>(length),
                 "evaluating the formulas");
}

void RowProgram::set(int input, std::span<const double> values) {
  slots_[input].values.assign(values.begin(), values.end());
  slots_[input].uniform = false;
  changed_ |= 1U << input;
}

void RowProgram::set(int input, double value) {
  Slot& slot = slots_[input];
  if (slot.uniform && slot.values[0] == value) return;
  slot.values[0] = value;
  slot.uniform = true;
  slot.spread = false;
  changed_ |= 1U << input;
}

const double* RowProgram::along_row(int slot) {
  Slot& source = slots_[slot];
  if (source.uniform && !source.spread) {
    const double value = source.values[0];
    source.values.assign(length_, value);
    source.spread = true;
  }
  return source.values.data();
}

void RowProgram::run() {
  for (Slot& slot : slots_) {
    if (slot.arity == 0 || (slot.depends_on & changed_) == 0) continue;
    const auto arguments = std::span(slot.arguments).first(slot.arity);
    slot.uniform =
        std::ranges::all_of(arguments, [&](int argument) { return slots_[argument].uniform; });
    slot.spread = false;
    std::array<const double*, 3> data{};
    for (std::size_t i = 0; i < arguments.size(); ++i)
      data[i] = slot.uniform ? slots_[arguments[i]].values.data() : along_row(arguments[i]);
    if (!slot.uniform) slot.values.resize(length_);
    const Index count = slot.uniform ? 1 : length_;
    if (slot.function != nullptr) {
      slot.function->apply(count, data[0], data[1], data[2], slot.values.data());
      continue;
    }
    for (Index i = 0; i < count; ++i)
      slot.values[i] = (*slot.table)(data[0][i], slot.arity > 1 ? data[1][i] : 0,
                                     slot.arity > 2 ? data[2][i] : 0);
  }
  changed_ = 0;
}

}  // namespace modegrid
