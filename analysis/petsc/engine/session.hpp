/// PETSc's lifetime in our own program.
#pragma once

#include <petscdmda.h>

#include <functional>
#include <memory>

#include "modegrid/petsc/objects/objects.hpp"

namespace modegrid::petsc {

int rank_count();
/// Whether this rank prints: the first, or the first that met an error.
bool speaks();

void move_values(VecScatter scatter, Vec from, Vec to, InsertMode mode, ScatterMode direction);
/// A sequential vector, with all values on the first rank and none on the others.
Vector gathered(Vec v);

/// Runs work that may throw on some ranks alone, and then throws on all or on none.
void together(const std::function<void()>& work);

/// Runs `program` between PETSc's start and its end.
int in_session(const std::function<int()>& program);

}  // namespace modegrid::petsc
