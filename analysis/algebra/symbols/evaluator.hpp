/// The symbol of a formula.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "modegrid/algebra/tree/node.hpp"
#include "modegrid/fourier/lattices/lattice.hpp"

namespace modegrid::algebra {

using fourier::Block;
using lattices::Phases;

/// Each shared part is evaluated once a frequency, and each that is the same at all, only once.
class Evaluator {
 public:
  /// `period` is a multiple of the tree's own.
  Evaluator(Tree tree, const Offset& period);

  /// On the unknowns of the period. Throws `Breakdown` where an inverse does not exist.
  Block operator()(const Phases& phi) const;
  /// About the multiplications that it takes.
  double work() const { return work_; }

 private:
  struct Term {
    int place;
    int wraps;
    Complex value;
  };
  struct Instruction {
    const Node* node;
    std::vector<int> inputs = {};
    std::vector<Term> terms = {};
    bool is_diagonal = false;
    /// Its value, if that is the same at every frequency.
    std::optional<Block> constant = {};
    /// For an inverse: the units of the rows and columns in which a pivot is judged.
    std::array<Block, 2> units = {};
    /// The inputs that nothing later needs.
    std::vector<int> spent = {};
  };

  int compile(const Node& node, std::map<const Node*, int>& known);
  void read_entries(Instruction& leaf);
  void choose_units();
  std::vector<Complex> phases_of(const Phases& phi) const;
  const Block& input(int index, const std::vector<Block>& values) const {
    const auto& constant = program_[index].constant;
    return constant ? *constant : values[index];
  }
  Block execute(const Instruction& step, const std::vector<Block>& values,
                const std::vector<Complex>& phases, const Phases& phi) const;
  Block assembled(const Instruction& step, const std::vector<Block>& values) const;

  Tree tree_;
  Offset period_;
  std::vector<Instruction> program_;
  std::vector<Offset> wraps_{Offset{}};
  double work_ = 0;
};

}  // namespace modegrid::algebra
