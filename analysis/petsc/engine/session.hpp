/// PETSc's lifetime, objects and errors, in the ways of C++.
#pragma once

#include <petscdmda.h>
#include <petscksp.h>

#include <functional>
#include <memory>

namespace modegrid::petsc {

/// Throws `Error` with PETSc's message.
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

int rank_count();
/// Whether this rank prints: the first, or the first that met an error.
bool speaks();

/// Runs work that may throw on some ranks alone, and then throws on all or on none.
void together(const std::function<void()>& work);

/// Runs `program` between PETSc's start and its end.
int in_session(const std::function<int()>& program);

}  // namespace modegrid::petsc
