#include "modegrid/runs/engine.hpp"

namespace modegrid::analysis {

Engine*& petsc_engine() {
  static Engine* engine = nullptr;
  return engine;
}

}  // namespace modegrid::analysis
