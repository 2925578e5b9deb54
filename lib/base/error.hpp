/// The exceptions that modegrid throws.
#pragma once

#include <stdexcept>
#include <string>

namespace modegrid {

/// Input that cannot be used. The message names the cause and, where there is one, the place.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  /// A message may quote any bytes of a file; it is kept as valid UTF-8.
  explicit Error(const std::string& message);
};

/// The input is well formed, but the method cannot apply to it: a zero pivot, a singular splitting.
class Breakdown : public Error {
 public:
  using Error::Error;
};

}  // namespace modegrid
