#include "modegrid/runs/engine.hpp"

#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

Engine*& petsc_engine() {
  static Engine* engine = nullptr;
  return engine;
}

bool splits_into_layers(const Problem& problem) {
  return problem.system().model() != nullptr && problem.grid().components() == 1;
}

}  // namespace modegrid::analysis
