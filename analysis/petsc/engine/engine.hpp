#pragma once

#include <functional>

namespace modegrid::petsc {

/// Runs `program` with the PETSc engine available. `speaks` tells it whether this rank prints.
int with_engine(const std::function<int(bool (*speaks)())>& program);

}  // namespace modegrid::petsc
