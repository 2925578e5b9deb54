/// PETSc's objects and errors, in the ways of C++.
#pragma once

#include <petscdm.h>
#include <petscksp.h>

#include <span>
#include <utility>

#include "modegrid/base/error.hpp"

static_assert(std::is_same_v<PetscScalar, double>, "modegrid needs a PETSc for real doubles");

namespace modegrid::petsc {

class Failure : public Error {
 public:
  explicit Failure(PetscErrorCode given);

  PetscErrorCode code;
};

/// Throws `Failure`, with PETSc's message.
void check(PetscErrorCode code);

template <class Object, PetscErrorCode (*kDestroy)(Object*)>
class Owned {
 public:
  Owned() = default;
  Owned(Owned&& other) noexcept { std::swap(object_, other.object_); }
  Owned& operator=(Owned&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Owned() { kDestroy(&object_); }

  operator Object() const { return object_; }
  /// For the call that creates the object.
  Object* place() { return &object_; }

 private:
  Object object_ = nullptr;
};

using Dm = Owned<DM, DMDestroy>;
using Matrix = Owned<Mat, MatDestroy>;
using Vector = Owned<Vec, VecDestroy>;

Vector copy_of(Vec v);
double norm_of(Vec v, NormType type = NORM_2);

/// This rank's values, for the length of a scope.
template <class T>
class Values : public std::span<T> {
 public:
  explicit Values(Vec v) : v_(v) {
    PetscInt size = 0;
    check(VecGetLocalSize(v, &size));
    if constexpr (std::is_const_v<T>) {
      check(VecGetArrayRead(v, &first_));
    } else {
      check(VecGetArray(v, &first_));
    }
    std::span<T>::operator=({first_, static_cast<std::size_t>(size)});
  }
  Values(const Values&) = delete;
  Values& operator=(const Values&) = delete;
  ~Values() {
    if constexpr (std::is_const_v<T>) {
      VecRestoreArrayRead(v_, &first_);
    } else {
      VecRestoreArray(v_, &first_);
    }
  }

 private:
  Vec v_;
  T* first_ = nullptr;
};

template <class Object>
PetscObject as_object(Object object) {
  return reinterpret_cast<PetscObject>(object);
}

}  // namespace modegrid::petsc
