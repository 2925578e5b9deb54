// The operations of the PC type "modegrid".
#include "modegrid/petsc/preconditioner/registration.hpp"

#include <petsc/private/pcimpl.h>

#include <cstdlib>

#include "modegrid/base/parallel.hpp"
#include "modegrid/options/request_options.hpp"
#include "modegrid/petsc/preconditioner/cycle.hpp"
#include "modegrid/petsc/preconditioner/guard.hpp"

namespace modegrid::petsc {

namespace {

struct State {
  analysis::Options method;
  Coordinates coordinates;
  std::optional<Preconditioning> cycle;
  /// Why there is no cycle after a set-up.
  std::string failure;
};

State& state_of(PC pc) { return *static_cast<State*>(pc->data); }

/// PETSc takes a value that starts with two dashes for the name of an option. This puts it back.
std::string recovered_method(PetscOptions options, const std::string& name) {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  check(PetscOptionsLeftGet(options, &count, &names, &values));
  std::vector<std::string> strays;
  for (const std::string_view stray : std::span(names, count)) {
    if (stray.starts_with('-') && stray.find_first_of(" =") != std::string_view::npos)
      strays.push_back("-" + std::string(stray));
  }
  check(PetscOptionsLeftRestore(options, &count, &names, &values));
  if (strays.size() != 1)
    throw Error(name + " needs a method as one quoted word; leave out its first two dashes");
  check(PetscOptionsClearValue(options, strays[0].c_str()));
  check(PetscOptionsSetValue(options, name.c_str(), strays[0].substr(2).c_str()));
  return strays[0];
}

// NOLINTNEXTLINE(readability-identifier-naming): PETSc's macros need this name
PetscErrorCode read_options(PC pc, PetscOptionItems* PetscOptionsObject) {
  std::vector<char> text(1 << 16);
  PetscBool is_given = PETSC_FALSE;
  PetscOptionsHeadBegin(PetscOptionsObject, "modegrid options");
  PetscCall(PetscOptionsString("-pc_modegrid_method", "A method, as `modegrid solve` takes it", "",
                               "", text.data(), text.size(), &is_given));
  PetscCall(guarded(pc, [&] {
    if (is_given == PETSC_FALSE) return;
    const PetscObject object = as_object(pc);
    const std::string name =
        std::string("-") + (object->prefix != nullptr ? object->prefix : "") + "pc_modegrid_method";
    const analysis::Options method = analysis::parse_method_text(
        text[0] != '\0' ? text.data() : recovered_method(object->options, name));
    for (const std::string option : {"fmg", "mrs"}) {
      if (method.has(option)) throw Error(option + " belongs to a solve, not to a preconditioner");
    }
    state_of(pc).method = method;
  }));
  PetscOptionsHeadEnd();
  return 0;
}

// PETSc calls it again whenever the matrix has changed.
PetscErrorCode set_up(PC pc) {
  State& state = state_of(pc);
  pc->failedreason = PC_NOERROR;
  PetscCall(guarded(pc, [&] {
    state.cycle.reset();
    try {
      state.cycle.emplace(pc, pc->pmat, state.method, state.coordinates);
    } catch (const NeedsInput& error) {
      throw Error(analysis::with_cure(error));
    } catch (const Breakdown& breakdown) {
      state.failure = breakdown.what();
    }
  }));
  if (state.cycle) return 0;
  PetscCheck(!pc->erroriffailure, PetscObjectComm(as_object(pc)), PETSC_ERR_MAT_LU_ZRPVT, "%s",
             state.failure.c_str());
  pc->failedreason = PC_FACTOR_OTHER;
  return PetscInfo(pc, "%s\n", state.failure.c_str());
}

PetscErrorCode apply(PC pc, Vec r, Vec z) {
  return guarded(pc, [&] {
    auto& cycle = state_of(pc).cycle;
    // A Krylov method asks for the reason once it meets such a vector.
    if (!cycle) return check(VecSetInf(z));
    cycle->apply(r, z);
    MatNullSpace null_space = nullptr;
    check(MatGetNullSpace(pc->pmat, &null_space));
    if (null_space != nullptr) check(MatNullSpaceRemove(null_space, z));
  });
}

PetscErrorCode view(PC pc, PetscViewer viewer) {
  return guarded(pc, [&] {
    PetscBool is_text = PETSC_FALSE;
    check(PetscObjectTypeCompare(as_object(viewer), PETSCVIEWERASCII, &is_text));
    State& state = state_of(pc);
    if (is_text == PETSC_FALSE) return;
    if (state.cycle) return state.cycle->view(viewer);
    if (pc->failedreason != PC_NOERROR)
      check(PetscViewerASCIIPrintf(viewer, "  the set-up failed: %s\n", state.failure.c_str()));
  });
}

PetscErrorCode set_coordinates(PC pc, PetscInt dim, PetscInt nodes, PetscReal* values) {
  return guarded(pc, [&] {
    state_of(pc).coordinates = {static_cast<int>(dim), {values, values + Index{dim} * nodes}};
  });
}

PetscErrorCode reset(PC pc) {
  state_of(pc).cycle.reset();
  return 0;
}

PetscErrorCode destroy(PC pc) {
  delete static_cast<State*>(std::exchange(pc->data, nullptr));
  return PetscObjectComposeFunction(as_object(pc), "PCSetCoordinates_C", nullptr);
}

PetscErrorCode create(PC pc) {
  PetscCall(guarded(pc, [&] { pc->data = new State; }));
  pc->ops->setfromoptions = read_options;
  pc->ops->setup = set_up;
  pc->ops->apply = apply;
  pc->ops->view = view;
  pc->ops->reset = reset;
  pc->ops->destroy = destroy;
  return PetscObjectComposeFunction(as_object(pc), "PCSetCoordinates_C", set_coordinates);
}

}  // namespace

int register_preconditioner() {
  // The ranks already share out the cores.
  if (std::getenv("OMP_NUM_THREADS") == nullptr) set_thread_count(1);
  return PCRegister("modegrid", create);
}

}  // namespace modegrid::petsc
