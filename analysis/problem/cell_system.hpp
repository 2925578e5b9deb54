/// A problem as the engines for cells take it. Vectors have an entry for each number of the mesh.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "modegrid/cells/mesh.hpp"
#include "modegrid/problem/problem.hpp"

namespace modegrid::analysis {

/// What the alpha of an absorbing side mentions.
inline constexpr std::string_view kWallWaveNumber = "wall_wave_number";

using CellVector = std::vector<cells::Complex>;

/// The unknowns as users get them: field by field, x fastest, without those that walls hold.
struct Numbering {
  struct Box {
    std::string name;
    Grid grid;
    Placement placement;
    int field;
    /// In cells.
    std::array<std::vector<double>, 3> positions;
  };

  explicit Numbering(const cells::Mesh& of);

  /// The mesh's number for each. Copies share it.
  const std::shared_ptr<const std::vector<Index>>& order() const;
  /// A complex entry takes two doubles.
  Buffer gathered(const CellVector& values, bool is_complex) const;
  /// `position` gives the place of a coordinate of the even mesh.
  void stretch(int axis, const std::function<double(double)>& position);
  CellVector scattered(std::span<const double> real, std::span<const double> imaginary,
                       const char* name) const;

  cells::Mesh mesh;
  std::vector<Box> boxes;
  /// Whether all boxes are alike. If not, `grid` is only a list.
  bool is_one_grid;
  Grid grid;

 private:
  struct Order {
    std::once_flag is_known;
    std::shared_ptr<const std::vector<Index>> numbers;
  };
  std::shared_ptr<Order> order_ = std::make_shared<Order>();
};

struct CellSystem {
  enum class Kind { differences, staggered, elements };

  LevelMethod with_standard_transfers(LevelMethod level) const;
  std::string standard_smoother() const;

  cells::Operator a;
  Numbering numbering;
  Kind kind = Kind::differences;
  bool knows_h = false;
  /// False where that is not known.
  bool is_symmetric = false;
  /// Whether the operator or the data are written with an imaginary number.
  bool is_complex = false;
  /// Whether it has a source or boundary values of its own.
  bool has_data = false;
  /// With the coefficients of one place, which is given as a fraction of each side.
  std::function<cells::Operator(const Position&)> frozen = {};
  std::function<CellVector(const Field& source)> rhs = {};
  std::function<CellVector()> start = {};
  /// Empty if there is no exact solution.
  std::function<CellVector()> exact = {};
  /// Empty unless there are elements.
  std::optional<cells::Operator> mass = {};
  /// Whether all that `a.mask` holds is at rest.
  bool holds_only_zeros = false;
};

/// Whether only the engines for cells can take it.
bool is_on_cells(const ProblemSpec& spec);

/// For those problems.
CellSystem cell_model(const ProblemSpec& spec);

/// The problem's own, or else its stencils and matrix seen as cells.
CellSystem cell_system(const Problem& problem);

/// A matrix in two parts; `imaginary` may be null.
CellSystem cell_system(const StencilField& real, const StencilField* imaginary);

/// An operator that lies on points, for the two engines for stencils.
solver::Operator stencil_operator(const CellSystem& system);
fourier::Operator fourier_stencils(const cells::Operator& a, const Offset& stride = kUnitBox);

/// A typed stencil or system on the cells of `like`.
cells::Operator typed_operator(const std::string& text, const cells::Operator& like,
                               const std::string& what);

}  // namespace modegrid::analysis
