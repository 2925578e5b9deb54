#include "modegrid/algebra/symbols/evaluator.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "modegrid/algebra/tree/entries.hpp"
#include "modegrid/algebra/tree/printing.hpp"
#include "modegrid/base/equilibration.hpp"
#include "modegrid/base/memory.hpp"
#include "modegrid/fourier/symbols/symbol.hpp"

namespace modegrid::algebra {
namespace {

using Kind = Node::Kind;

void add_magnitudes(const Block& value, std::vector<Magnitude>& sizes) {
  for (int k = 0; k < std::ssize(value.values()); ++k) {
    const Complex z = value.values()[k];
    const int width = value.columns();
    if (z != 0.0)
      sizes.push_back({value.is_diagonal() ? k : k / width, value.is_diagonal() ? k : k % width,
                       std::abs(z.real()) + std::abs(z.imag())});
  }
}

Block diagonal_of(const std::vector<double>& values) {
  Block result = Block::diagonal(static_cast<int>(values.size()));
  std::ranges::copy(values, result.values().begin());
  return result;
}

}  // namespace

Evaluator::Evaluator(Tree tree, const Offset& period) : tree_(std::move(tree)), period_(period) {
  const double unknowns = tree_->density * period[0] * period[1] * period[2];
  if (unknowns > kMostUnknowns + 0.5)
    throw Error(fmt::format("the formula is too large: {:.0f} unknowns, past the limit of {}",
                            unknowns, kMostUnknowns));
  std::map<const Node*, int> known;
  compile(*tree_, known);
  std::vector<bool> is_needed(program_.size());
  for (auto step = program_.rbegin(); step != program_.rend(); ++step) {
    for (const int index : step->inputs) {
      if (!is_needed[index]) step->spent.push_back(index);
      is_needed[index] = true;
    }
  }
  if (tree_->has_inverse) choose_units();
}

int Evaluator::compile(const Node& node, std::map<const Node*, int>& known) {
  constexpr double kMostWork = 3e11;
  if (const auto found = known.find(&node); found != known.end()) return found->second;
  Instruction step{&node};
  for (const Tree& part : node.parts) step.inputs.push_back(compile(*part, known));
  if (node.kind == Kind::entries) read_entries(step);
  const auto rows = static_cast<double>(node.range.size_on(period_));
  const auto columns = static_cast<double>(node.domain.size_on(period_));
  work_ += rows * columns;
  if (node.kind == Kind::inverse) work_ += rows * rows * rows;
  if (node.kind == Kind::power) work_ += rows * rows * rows * 2 * std::log2(node.exponent + 1);
  if (node.kind == Kind::product && !node.parts[0]->entries && !node.parts[1]->entries)
    work_ += rows * columns * static_cast<double>(node.parts[0]->domain.size_on(period_));
  if (work_ > kMostWork)
    throw Error(fmt::format("the formula is too large at {}: a symbol would take over {:g} steps",
                            excerpt(node), kMostWork));
  if (rows * columns > 1e5)
    require_memory(32.0 * rows * columns * static_cast<double>(program_.size()), "the symbols");
  const bool is_constant =
      node.kind != Kind::inverse &&
      std::ranges::all_of(step.inputs, [&](int k) { return program_[k].constant.has_value(); }) &&
      std::ranges::all_of(step.terms, [](const Term& term) { return term.wraps == 0; });
  if (is_constant) step.constant = execute(step, {}, {1}, {});
  program_.push_back(std::move(step));
  return known[&node] = static_cast<int>(program_.size()) - 1;
}

void Evaluator::read_entries(Instruction& leaf) {
  const Lattice entries = entries_of(*leaf.node, period_, "a symbol");
  leaf.is_diagonal = std::ssize(entries.rows) == entries.columns;
  for (int row = 0; row < std::ssize(entries.rows); ++row) {
    for (const auto& [wraps, column, value] : entries.rows[row]) {
      auto known = std::ranges::find(wraps_, wraps);
      if (known == wraps_.end()) known = wraps_.insert(known, wraps);
      leaf.terms.push_back(
          {row * entries.columns + column, static_cast<int>(known - wraps_.begin()), value});
      leaf.is_diagonal = leaf.is_diagonal && row == column;
    }
  }
  for (Term& term : leaf.terms) term.place /= leaf.is_diagonal ? entries.columns + 1 : 1;
}

// A symbol is analytic, so its entries at two frequencies without structure show how large they
// can be. Those of a sum's terms show what may cancel.
void Evaluator::choose_units() {
  const std::array<Phases, 2> kGeneric{{{2.7183, 1.9319, 2.3456}, {-1.2345, 2.9871, 0.9173}}};
  std::array<std::vector<Block>, 2> values;
  const std::array phases{phases_of(kGeneric[0]), phases_of(kGeneric[1])};
  for (Instruction& step : program_) {
    if (step.node->kind == Kind::inverse) {
      const Instruction& operand = program_[step.inputs[0]];
      const bool is_sum = operand.node->kind == Kind::sum || operand.node->kind == Kind::difference;
      std::vector<Magnitude> sizes;
      for (const int index : is_sum ? operand.inputs : step.inputs) {
        for (const auto& all : values) add_magnitudes(input(index, all), sizes);
      }
      const Equilibration units(static_cast<int>(step.node->range.size_on(period_)), sizes);
      step.units = {diagonal_of(units.rows), diagonal_of(units.columns)};
    }
    for (const int k : {0, 1})
      values[k].push_back(step.constant ? Block()
                                        : execute(step, values[k], phases[k], kGeneric[k]));
  }
}

std::vector<Complex> Evaluator::phases_of(const Phases& phi) const {
  std::vector<Complex> phases(wraps_.size());
  std::ranges::transform(wraps_, phases.begin(), [&](const Offset& wraps) {
    return std::polar(1.0, wraps[0] * phi[0] + wraps[1] * phi[1] + wraps[2] * phi[2]);
  });
  return phases;
}

Block Evaluator::operator()(const Phases& phi) const {
  thread_local std::vector<Block> values;
  values.resize(std::max(values.size(), program_.size()));
  const std::vector<Complex> phases = phases_of(phi);
  for (std::size_t k = 0; k < program_.size(); ++k) {
    const Instruction& step = program_[k];
    if (step.constant) continue;
    values[k] = execute(step, values, phases, phi);
    for (const int index : step.spent) {
      if (values[index].rows() > 4) values[index] = {};
    }
  }
  const auto& constant = program_.back().constant;
  if (constant) return *constant;
  return std::move(values[program_.size() - 1]);
}

Block Evaluator::execute(const Instruction& step, const std::vector<Block>& values,
                         const std::vector<Complex>& phases, const Phases& phi) const {
  const Node& node = *step.node;
  const auto part = [&](int k) -> const Block& { return input(step.inputs[k], values); };
  switch (node.kind) {
    case Kind::sum:
      return part(0) + part(1);
    case Kind::difference:
      return part(0) - part(1);
    case Kind::product:
      return part(0) * part(1);
    case Kind::power:
      return fourier::power(part(0), node.exponent);
    case Kind::adjoint:
      return fourier::adjoint(part(0));
    case Kind::block:
      return assembled(step, values);
    case Kind::inverse: {
      const auto& [rows, columns] = step.units;
      if (const auto scaled = fourier::inverse(rows * part(0) * columns, fourier::kVanishing / 4))
        return columns * *scaled * rows;
      const fourier::Frequency theta{phi[0] / period_[0], phi[1] / period_[1], phi[2] / period_[2]};
      throw Breakdown(fmt::format("{} is singular at theta = {}, so it has no inverse",
                                  excerpt(*node.parts[0]), fourier::to_text(theta, node.dim)));
    }
    case Kind::entries:
      break;
  }
  const auto rows = static_cast<int>(node.range.size_on(period_));
  Block result = step.is_diagonal ? Block::diagonal(rows)
                                  : Block(rows, static_cast<int>(node.domain.size_on(period_)));
  Complex* const sums = result.values().data();
  for (const Term& term : step.terms) sums[term.place] += term.value * phases[term.wraps];
  return result;
}

Block Evaluator::assembled(const Instruction& step, const std::vector<Block>& values) const {
  const Node& node = *step.node;
  Block whole(static_cast<int>(node.range.size_on(period_)),
              static_cast<int>(node.domain.size_on(period_)));
  for (std::size_t k = 0; k < node.parts.size(); ++k) {
    const Block& part = input(step.inputs[k], values);
    const int height = node.parts[k]->range.fields;
    const int width = node.parts[k]->domain.fields;
    for (int i = 0; i < part.rows(); ++i) {
      const Index row = i / height * node.range.fields + node.corners[k][0] + i % height;
      Complex* const target = &whole.values()[row * whole.columns() + node.corners[k][1]];
      for (int j = 0; j < part.columns(); ++j)
        target[j / width * node.domain.fields + j % width] = part(i, j);
    }
  }
  return whole;
}

}  // namespace modegrid::algebra
