#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "modegrid/base/error.hpp"

namespace modegrid {

/// An error that one more input would cure. It says which, so that each front end can tell its own
/// users how to give it.
class NeedsInput : public Error {
 public:
  enum class Input { parameter, grid, position, start, galerkin, ordering, raw_type };

  NeedsInput(const std::string& message, Input missing, std::string parameter = {})
      : Error(message), input(missing), name(std::move(parameter)) {}

  Input input;
  /// Of the parameter.
  std::string name;
};

/// Runs `work`, and puts "PLACE: " before the message of an error.
template <class Work>
auto naming_place(std::string_view place, Work work) {
  try {
    return work();
  } catch (const NeedsInput& error) {
    throw NeedsInput(std::string(place) + ": " + error.what(), error.input, error.name);
  } catch (const Breakdown& error) {
    throw Breakdown(std::string(place) + ": " + error.what());
  } catch (const Error& error) {
    throw Error(std::string(place) + ": " + error.what());
  }
}

}  // namespace modegrid
