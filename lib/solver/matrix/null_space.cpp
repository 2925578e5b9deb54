#include "modegrid/solver/matrix/null_space.hpp"

#include <Eigen/Cholesky>

namespace modegrid::solver {

std::vector<double> NullSpace::Piece::parts_of(ConstView v) const {
  std::vector<double> parts;
  for (const std::vector<double>& vector : vectors) {
    double sum = 0;
    for (std::size_t k = 0; k < unknowns.size(); ++k) sum += vector[k] * v[unknowns[k]];
    parts.push_back(sum);
  }
  return parts;
}

void NullSpace::remove_from(View v) const {
  for (const Piece& piece : pieces) {
    const std::vector<double> parts = piece.parts_of(v);
    for (std::size_t m = 0; m < parts.size(); ++m) {
      for (std::size_t k = 0; k < piece.unknowns.size(); ++k)
        v[piece.unknowns[k]] -= parts[m] * piece.vectors[m][k];
    }
  }
}

void NullSpace::remove_from(View v, const std::function<double(Index)>& weight) const {
  for (const Piece& piece : pieces) {
    const auto count = std::ssize(piece.vectors);
    Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(count, count);
    std::vector<double> weights(piece.unknowns.size());
    for (std::size_t k = 0; k < weights.size(); ++k) {
      weights[k] = weight(piece.unknowns[k]);
      for (Index m = 0; m < count; ++m) {
        for (Index n = 0; n <= m; ++n)
          gram(m, n) += weights[k] * piece.vectors[m][k] * piece.vectors[n][k];
      }
    }
    const std::vector<double> parts = piece.parts_of(v);
    const Eigen::VectorXd shares = gram.ldlt().solve(Eigen::VectorXd::Map(parts.data(), count));
    for (Index m = 0; m < count; ++m) {
      for (std::size_t k = 0; k < weights.size(); ++k)
        v[piece.unknowns[k]] -= shares[m] * weights[k] * piece.vectors[m][k];
    }
  }
}

void orthonormalise(std::vector<std::vector<double>>& vectors) {
  std::vector<std::vector<double>> kept;
  for (std::vector<double>& vector : vectors) {
    const double before = norm(vector);
    for (int pass = 0; pass < 2; ++pass) {
      for (const std::vector<double>& other : kept) add(-dot(other, vector), other, vector);
    }
    const double length = norm(vector);
    if (!(length > 1e-10 * before)) continue;
    for (double& value : vector) value /= length;
    kept.push_back(std::move(vector));
  }
  vectors = std::move(kept);
}

}  // namespace modegrid::solver
