#pragma once

#include <cmath>

#include "modegrid/petsc/engine/session.hpp"

namespace modegrid::petsc {

/// The constants on the free unknowns, which a problem without Dirichlet values annihilates.
class Constants {
 public:
  Constants(Mat a, Vec free) : a_(a), free_(free), count_(norm_of(free, NORM_1)) {
    check(MatNorm(a, NORM_INFINITY, &matrix_norm_));
    are_null_ = annihilated_by(MatMult);
  }

  double matrix_norm() const { return matrix_norm_; }
  bool are_null() const { return are_null_; }
  bool annihilated_by(PetscErrorCode (*product)(Mat, Vec, Vec)) const {
    const Vector image = copy_of(free_);
    check(product(a_, free_, image));
    return count_ > 0 && norm_of(image, NORM_INFINITY) <= 1e-14 * matrix_norm_;
  }
  /// Removes the mean if the problem is singular, and returns the 2-norm of what went.
  double remove_from(Vec v) const {
    if (!are_null_) return 0;
    PetscScalar sum = 0;
    check(VecDot(v, free_, &sum));
    check(VecAXPY(v, -sum / count_, free_));
    return std::abs(sum) / std::sqrt(count_);
  }

 private:
  Mat a_;
  Vec free_;
  double count_;
  PetscReal matrix_norm_ = 0;
  bool are_null_ = false;
};

}  // namespace modegrid::petsc
