#pragma once

#include "modegrid/method/method.hpp"

namespace modegrid {

/// A method of about the same cost whose cycle is symmetric if the matrix is: after each correction
/// comes the adjoint of what came before it. One that was typed for cells stays as it is.
Method symmetrised(Method method);

}  // namespace modegrid
