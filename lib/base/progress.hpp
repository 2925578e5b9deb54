#pragma once

#include <functional>
#include <string>

#include "modegrid/base/error.hpp"

namespace modegrid {

class Interrupted : public Error {
 public:
  Interrupted() : Error("the work was stopped") {}
};

/// Receives a line of status during long work, and returns false to ask for a stop.
using Progress = std::function<bool(const std::string& status)>;

/// Tells `progress`, if there is one. Work that has no partial result ends in `Interrupted` on a
/// stop.
inline void report_or_stop(const Progress& progress, const std::string& status) {
  if (progress && !progress(status)) throw Interrupted();
}

}  // namespace modegrid
