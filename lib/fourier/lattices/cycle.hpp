#pragma once

#include <optional>
#include <vector>

#include "modegrid/base/equilibration.hpp"
#include "modegrid/fourier/lattices/sweeps.hpp"
#include "modegrid/method/method.hpp"

namespace modegrid::lattices {

/// A cycle on a mesh that holds whole periods of it, with an exact solve on the last grid.
class CycleSymbol {
 public:
  CycleSymbol(const cells::Operator& a, const cells::Mesh& mesh, Method method);

  /// The parts at one frequency.
  class At {
   public:
    /// E x
    Vectors error(const Vectors& x) const { return cycle(0, method_->cycle, x, nullptr); }
    /// One cycle from zero.
    Vectors preconditioned(const Vectors& f) const {
      return cycle(0, method_->cycle, Vectors::Zero(f.rows(), f.cols()), &f);
    }
    const Symbol& matrix() const { return levels_[0].a; }

   private:
    friend class CycleSymbol;
    struct Level {
      Symbol a;
      LinearMap pre = {};
      LinearMap post = {};
      LinearMap solve = {};
      std::optional<Symbol> restriction = {};
      std::optional<Symbol> prolongation = {};
    };

    Vectors cycle(int depth, Cycle kind, Vectors u, const Vectors* f) const;

    const Method* method_ = nullptr;
    std::vector<Level> levels_;
  };

  /// Nothing where the last grid's symbol is singular; at zero, also where any coarse symbol or the
  /// smoother is.
  std::optional<At> at(const Phases& phi) const;

  /// 1 for each active unknown.
  Eigen::VectorXd active() const;
  /// The size that each unknown has in a solution of size 1.
  const Eigen::VectorXd& units() const { return units_; }
  bool is_real() const { return is_real_; }

 private:
  struct Level {
    Lattice a;
    SweepAt pre = {};
    SweepAt post = {};
    Lattice restriction = {};
    Lattice prolongation = {};
  };

  Method method_;
  std::vector<Level> levels_;
  bool is_real_;
  Eigen::VectorXd units_;
  Equilibration last_units_{0, {}};
};

}  // namespace modegrid::lattices
