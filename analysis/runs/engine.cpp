#include "modegrid/runs/engine.hpp"

#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/stencil/error.hpp"

namespace modegrid::analysis {

Engine*& petsc_engine() {
  static Engine* engine = nullptr;
  return engine;
}

Engine* chosen_engine(const Options& options) {
  if (index_of_choice("engine", options.text("engine", "native")) == 0) return nullptr;
  if (petsc_engine() == nullptr) {
    throw Error(
        "this modegrid was built without PETSc. In a checkout, `./run --with-petsc` installs and "
        "enables it; with CMake, set MODEGRID_PETSC=ON; or install the package modegrid-petsc");
  }
  if (options.has("matrix"))
    throw Error(
        "with --engine petsc each rank assembles its own part, so it needs formulas, not --matrix");
  return petsc_engine();
}

}  // namespace modegrid::analysis
