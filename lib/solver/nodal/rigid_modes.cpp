#include "modegrid/solver/nodal/rigid_modes.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Eigenvalues>

#include "modegrid/solver/matrix/pieces.hpp"
#include "modegrid/solver/nodal/nodal_kernels.hpp"

namespace modegrid::solver {

namespace {

/// A force below this, over the diagonal entry and the size of the motion, is only rounding.
constexpr double kNoForce = 1e-12;

/// Rotation r moves kind `kTurned[r][0]` by -x_1 and kind `kTurned[r][1]` by x_0 of that pair.
constexpr std::array<std::array<int, 2>, 3> kTurned{{{0, 1}, {0, 2}, {1, 2}}};

class ModeFinder {
 public:
  ModeFinder(const NodalOperator& a, const Sites& sites)
      : a_(a),
        matrix_(*a.matrix),
        sites_(sites),
        rotations_(sites.kinds == sites.dim && !sites.modes ? sites.dim * (sites.dim - 1) / 2 : 0),
        modes_(matrix_.nodes, matrix_.block,
               matrix_.block == 6 || rotations_ == 3 || (sites.modes && sites.modes->size() > 3)
                   ? 6
                   : 3) {}

  RigidModes result() {
    for (int axis = 0; rotations_ > 0 && axis < 3; ++axis) coordinates_[axis] = a_.new_vector();
    if (rotations_ > 0) read_coordinates();
    fill(Eigen::Matrix3d::Identity());
    find_forces();
    if (rotations_ > 0 && !rotations_are_free()) {
      fill(fitted_axes());
      find_forces();
    }
    return {modes_, null_space()};
  }

 private:
  /// Calls `visit(place, node, kind)` for each unknown.
  template <class Visit>
  void for_each(Visit visit) const {
    for (int node = 0; node < matrix_.nodes; ++node) {
      for (int kind = 0; kind < matrix_.block; ++kind) {
        const Index place = Index{node} * matrix_.stride() + kind;
        if (a_.order.node_at[place] >= 0) visit(place, node, kind);
      }
    }
  }

  /// From the middle, and at most 1.
  void read_coordinates() {
    Eigen::Array3d low = Eigen::Array3d::Constant(INFINITY);
    Eigen::Array3d high = -low;
    for_each([&](Index place, int, int) {
      const Eigen::Array3d at(sites_.of(a_.order.node_at[place]).at.data());
      for (int axis = 0; axis < 3; ++axis) coordinates_[axis][place] = at[axis];
      low = low.min(at);
      high = high.max(at);
    });
    const double extent = (high - low).maxCoeff();
    const double scale = extent > 0 ? std::exp2(-std::logb(extent) - 1) : 1;
    for_each([&](Index place, int, int) {
      for (int axis = 0; axis < 3; ++axis)
        coordinates_[axis][place] =
            scale * (coordinates_[axis][place] - (low[axis] + high[axis]) / 2);
    });
  }

  /// The true position is `axes` times the given one.
  void fill(const Eigen::Matrix3d& axes) {
    std::vector<double> sizes;
    for (int m = 0; sites_.modes && m < std::min<Index>(modes_.count, std::ssize(*sites_.modes));
         ++m)
      sizes.push_back(max_norm((*sites_.modes)[m]));
    for_each([&](Index place, int node, int kind) {
      double* const row = modes_.at(node) + Index{kind} * modes_.count;
      for (std::size_t m = 0; m < sizes.size(); ++m)
        row[m] = sizes[m] > 0 ? (*sites_.modes)[m][a_.order.node_at[place]] / sizes[m] : 0;
      if (sites_.modes) return;
      row[kind] = 1;
      if (rotations_ == 0) return;
      const Eigen::Vector3d at =
          axes *
          Eigen::Vector3d(coordinates_[0][place], coordinates_[1][place], coordinates_[2][place]);
      for (int r = 0; r < rotations_; ++r) {
        const auto [one, other] = kTurned[r];
        row[sites_.kinds + r] = kind == one ? -at[other] : (kind == other ? at[one] : 0);
      }
    });
  }

  /// Calls `visit(place, node, force over the diagonal)` for the motion `value(place, node, kind)`.
  template <class Value, class Visit>
  void for_each_force(Value value, Visit visit) const {
    for_each([&](Index place, int node, int kind) { motion_[place] = value(place, node, kind); });
    multiply_nodes(matrix_, motion_.data(), force_.data());
    for_each([&](Index place, int node, int kind) {
      const double diagonal = matrix_.at(matrix_.diagonal[node])[Index{kind} * (matrix_.block + 1)];
      visit(place, node, force_[place] / diagonal);
    });
  }

  void find_forces() {
    forces_.clear();
    for (int m = 0; m < modes_.count; ++m) {
      for_each_force(
          [&](Index, int node, int kind) { return modes_.at(node)[kind * modes_.count + m]; },
          [&](Index place, int, double force) {
            if (std::abs(force) > kNoForce) forces_.push_back({static_cast<int>(place), m, force});
          });
    }
    std::ranges::sort(forces_, {}, &Force::place);
    is_held_.assign(matrix_.nodes, false);
    for (const Force& force : forces_) {
      if (force.mode < sites_.kinds) is_held_[force.place / matrix_.stride()] = true;
    }
  }

  /// Wherever the constants are.
  bool rotations_are_free() const {
    return std::ranges::all_of(
        forces_, [&](const Force& force) { return is_held_[force.place / matrix_.stride()]; });
  }

  /// The axes under which the rotations meet the least force, where the constants meet none.
  Eigen::Matrix3d fitted_axes() const {
    const int dim = sites_.dim;
    const int count = dim * dim;
    // Of the motion of kind c by the coordinate a, as number c dim + a.
    std::vector<std::vector<double>> forces(count);
    for (int k = 0; k < count; ++k) {
      for_each_force([&](Index place, int,
                         int kind) { return kind == k / dim ? coordinates_[k % dim][place] : 0; },
                     [&](Index, int node, double force) {
                       if (!is_held_[node]) forces[k].push_back(force);
                     });
    }
    Eigen::MatrixXd gram(count, count);
    for (int k = 0; k < count * count; ++k)
      gram(k / count, k % count) = dot(forces[k / count], forces[k % count]);
    Eigen::MatrixXd misfit = Eigen::MatrixXd::Zero(count, count);
    for (const auto& [one, other] : std::span(kTurned).first(rotations_)) {
      Eigen::MatrixXd turn = Eigen::MatrixXd::Zero(count, count);
      for (int axis = 0; axis < dim; ++axis) {
        turn(one * dim + axis, other * dim + axis) = -1;
        turn(other * dim + axis, one * dim + axis) = 1;
      }
      misfit += turn.transpose() * gram * turn;
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> least(misfit);
    Eigen::Matrix3d axes = Eigen::Matrix3d::Identity();
    // Unless they fit all but exactly, this is no elasticity on an even grid.
    if (!(least.eigenvalues()[0] < 1e-8 * least.eigenvalues()[count - 1])) return axes;
    for (int k = 0; k < count; ++k) axes(k / dim, k % dim) = least.eigenvectors()(k, 0);
    return axes;
  }

  NullSpace null_space() const {
    Pieces pieces(matrix_.nodes);
    for (int i = 0; i < matrix_.nodes; ++i) {
      for (const NodalMatrix::Link& link : matrix_.row(i)) pieces.join(i, link.node);
    }
    std::vector<int> piece_of(matrix_.nodes);
    int count = 0;
    for (int i = 0; i < matrix_.nodes; ++i)
      piece_of[i] = pieces.root(i) == i ? count++ : piece_of[pieces.root(i)];

    // Each held unknown rules out one combination, however weakly it is held.
    std::vector<Eigen::MatrixXd> grams(count, Eigen::MatrixXd::Zero(modes_.count, modes_.count));
    for (auto force = forces_.begin(); force != forces_.end();) {
      const int place = force->place;
      Eigen::VectorXd row = Eigen::VectorXd::Zero(modes_.count);
      for (; force != forces_.end() && force->place == place; ++force)
        row[force->mode] = force->value;
      grams[piece_of[place / matrix_.stride()]] += row * row.transpose();
    }
    std::vector<Eigen::MatrixXd> free(count);
    NullSpace space{std::vector<NullSpace::Piece>(count)};
    for (int piece = 0; piece < count; ++piece) {
      const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> held(grams[piece]);
      const auto& values = held.eigenvalues();
      free[piece] =
          held.eigenvectors().leftCols((values.array() <= 1e-14 * values.maxCoeff()).count());
      space.pieces[piece].vectors.resize(free[piece].cols());
    }
    for_each([&](Index place, int node, int kind) {
      NullSpace::Piece& piece = space.pieces[piece_of[node]];
      if (piece.vectors.empty()) return;
      piece.unknowns.push_back(a_.order.node_at[place]);
      const auto row =
          Eigen::VectorXd::Map(modes_.at(node) + Index{kind} * modes_.count, modes_.count);
      for (int m = 0; m < std::ssize(piece.vectors); ++m)
        piece.vectors[m].push_back(row.dot(free[piece_of[node]].col(m)));
    });
    for (NullSpace::Piece& piece : space.pieces) {
      // A combination of modes that vanish on the piece is no motion.
      std::erase_if(piece.vectors, [](const auto& vector) { return max_norm(vector) < 1e-7; });
      orthonormalise(piece.vectors);
    }
    std::erase_if(space.pieces,
                  [](const NullSpace::Piece& piece) { return piece.vectors.empty(); });
    return space;
  }

  struct Force {
    int place;
    int mode;
    double value;
  };

  const NodalOperator& a_;
  const NodalMatrix& matrix_;
  const Sites& sites_;
  int rotations_;
  Modes modes_;
  std::array<Array<double>, 3> coordinates_;
  Array<double> motion_ = a_.new_vector();
  Array<double> force_ = a_.new_vector();
  std::vector<Force> forces_;
  /// Whether a constant meets a force at the node.
  std::vector<bool> is_held_;
};

}  // namespace

RigidModes rigid_modes(const NodalOperator& a, const Sites& sites) {
  return ModeFinder(a, sites).result();
}

}  // namespace modegrid::solver
