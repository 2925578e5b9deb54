/// The exceptions that modegrid throws.
#pragma once

#include <stdexcept>

namespace modegrid {

/// Input that cannot be used. The message names the cause and, where there is one, the place.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The input is well formed, but the method cannot apply to it: a zero pivot, a singular splitting.
class Breakdown : public Error {
 public:
  using Error::Error;
};

}  // namespace modegrid
