#include "modegrid/commands/commands.hpp"

#include <string>

#include "modegrid/options/option_catalogue.hpp"
#include "modegrid/options/request_options.hpp"

namespace modegrid::analysis {

#ifdef MODEGRID_WITHOUT_SYMBOL
Outcome symbol(const Options& /*options*/, const Progress& /*progress*/) {
  throw Error("exact formulas need the modegrid program");
}
#endif

const std::vector<Command>& commands() {
  static const std::vector<Command> all{
      {"symbol",
       "A stencil's symbol, PDE, order, Galerkin stencils and amplification factor, as formulas",
       "Operator smoother levels restrict prolong coarsening mass plot",
       "--operator anisotropic --smoother gs --levels 2", symbol},
      {"smoothing", "Smoothing factors",
       "Operator formula Matrix Domain Tables Sampling smoother coarsening sweeps reduction plot",
       "--operator rotated7 --smoother ilu7 --sweep eps=1,1e-2 --worst angle=0:165:15", smoothing},
      {"predict", "The convergence factor of a cycle, by Fourier analysis",
       "Operator Formula domain boundary centering anchor Tables Method Sampling walls "
       "preconditioner "
       "preconditions spectrum plot",
       "--operator poisson --smoother red-black --levels 3 --cycle W", predict},
      {"check", "The prediction beside the solver's measured convergence",
       "Operator Formula Matrix Domain sweep Method krylov Sampling engine plot",
       "--operator poisson --smoother 'jacobi(omega=0.8)'", check},
      {"solve", "Solves a PDE or a matrix",
       "Operator Matrix Domain Data sweep Method Iteration Stopping defect-correction engine "
       "output "
       "write-matrix write-rhs plot plot-history",
       "--pde '-u_xx - u_yy + 10*u_x' --exact 'sin(x*y)' --n 256", solve},
      {"effective",
       "The conductivity, tortuosity or permeability of an image, or of a formula on --n cells",
       "subject Image phases dtype n dim tol max-iterations output plot",
       "'(x - 0.5)^2 + (y - 0.5)^2 > 0.1' --n 128 --axis x", effective},
      {"measure", "The reduction factors of a fixed number of cycles",
       "Operator Matrix Domain Data sweep Method over-correction local-smoothing cycles asymptotic",
       "--operator recirculating --method schur --rhs 0 --start 1", measure},
      {"optimize", "The parameter values with the smallest factor",
       "Operator Formula Method Sampling worst sweeps vary objective time-limit plot",
       "--operator poisson --smoother 'jacobi(omega=w)' --vary w=0:1", optimize},
      {"tune", "Searches for the fastest method", "Operator Matrix Domain output",
       "--operator rotated9 --n 256", tune},
      {"reproduce", "Recomputes published tables: a study by name or file, or all",
       "subject table full output", "smoothing --table 4.8.3", reproduce},
      {"cavity", "The driven cavity, to fourth order", "re n tol output plot", "--re 400 --n 32",
       cavity},
      {"report",
       "One HTML page on an operator and a method: formulas, factors, figures and the verdict",
       "Operator Matrix Domain Method Sampling output",
       "--operator anisotropic --smoother 'zebra(axis=y)' --output report.html", report},
      {"export", "The method as PETSc options", "to Operator Method Iteration output",
       "--to petsc --operator poisson --n 256 --smoother 'chebyshev(degree=3)' --krylov cg",
       export_method},
      {"list", "The catalogues: smoothers, operators or studies", "subject", "smoothers", list},
  };
  return all;
}

Outcome run(const std::string& command, const Options& options, const Progress& progress) {
  std::vector<std::string> names;
  for (const Command& known : commands()) names.push_back(known.name);
  const Command& chosen = commands()[index_of_word("command", command, names)];
  names.clear();
  for (const OptionSpec& spec : select_options(chosen.options)) names.push_back(spec.name);
  for (const auto& given : options) index_of_word("option of " + command, given.first, names);

  Outcome outcome;
  try {
    outcome = chosen.run(
        options, progress ? progress : [](const std::string&) { return true; });
  } catch (const NeedsInput& error) {
    throw Error(with_cure(error));
  } catch (const Inexpressible& error) {
    throw Error(with_cure(error));
  }
  outcome.table.command = command;
  std::set<std::string> seen;
  std::erase_if(outcome.warnings,
                [&](const std::string& warning) { return !seen.insert(warning).second; });
  return outcome;
}

}  // namespace modegrid::analysis
