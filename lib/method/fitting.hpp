/// What both engines do first with a method that a caller built.
#pragma once
#include "modegrid/method/method.hpp"

namespace modegrid {

/// Checks every value, and reads anew a smoother that was read for another dimension.
Smoother fitted_to(int dim, const Smoother& smoother);
Method fitted_to(int dim, Method method);

}  // namespace modegrid
