#include "modegrid/options/option_catalogue.hpp"

#include "modegrid/cells/interpolation.hpp"
#include "modegrid/options/options.hpp"
#include "modegrid/solver/plan_words.hpp"

namespace modegrid::analysis {

const std::vector<OptionSpec>& option_catalogue() {
  const auto with_cell_words = [](std::vector<std::string> words) {
    words.insert(words.end(), cells::kInterpolationWords.begin(), cells::kInterpolationWords.end());
    return words;
  };
  static const std::vector<OptionSpec> catalogue{
      {"Operator", "operator", "NAME", "An operator from `modegrid list`"},
      {"Operator", "stencil", "TEXT|@FILE",
       "Such as \"[0 -1 0; -1 4 -1; 0 -1 0]/h^2\", north row first"},
      {"Operator", "pde", "EXPR", "Such as \"-eps*u_xx - u_yy + cos(x)*u_x\""},
      {"Operator", "diffusion", "EXPR|FILE",
       "The coefficient a of -div(a grad u). An array has a value for each cell; kx.npy,ky.npy "
       "gives each axis its own"},
      {"Operator", "elasticity", "FILE",
       "Young's modulus in each cell, with the parameter nu; a zero is a void"},
      {"Operator", "stokes", "FILE", "The viscosity in each cell; a zero is a solid"},
      {"Operator", "phases", "LABEL=VALUE,...",
       "The coefficient of each label in an image, or of a range LOW:HIGH"},
      {"Operator", "dtype", "TYPE",
       "The numbers in a file of raw bytes, such as uint8, float32 or >u2"},
      {"Operator", "scheme", "NAME",
       "central (default), central7, upwind, ilin, compact4; the elements q1 to q8, the triangles "
       "p1 "
       "and p2, interior-penalty dg1 to dg8, or bspline1 to bspline16"},
      {"Operator", "element", "FILE",
       "Your own element matrix; each row starts with its node's position"},
      {"Operator", "fields", "NAME=X,Y;...",
       "Names the unknowns of a system, and places them in the cell; p is a pressure"},
      {"Operator", "dim", "D", "1, 2 or 3"},
      {"Operator", "n", "N", "Intervals per side, or NXxNY[xNZ] (default 64)"},
      {"Operator", "set", "NAME=VALUE", "Binds a parameter; may be repeated"},
      {"Operator", "period", "PXxPY",
       "The cell, in points, over which variable coefficients repeat"},
      {"Formula", "formula", "TEXT|@FILE",
       "A method as a formula, such as \"I - 0.8*inv(part(A, diagonal))*A\"; an operator of the "
       "other options is its A"},
      {"Formula", "inner", "TEXT|@FILE",
       "The inner product of a formula's norm and field of values; A gives the energy norm"},
      {"Matrix", "matrix", "FILE",
       "Matrix Market, also as .gz, or SciPy's .npz, with x running fastest"},
      {"Matrix", "unknowns", "K", "The matrix's unknowns a point; inferred if there is no doubt"},
      {"Matrix",
       "ordering",
       "KIND",
       "blocked, one kind of unknown after the other, or interleaved; inferred likewise",
       {"blocked", "interleaved"}},
      {"Matrix", "active", "FILE", "A mask whose true cells are the matrix's rows, in order"},
      {"Matrix", "points", "FILE",
       "The coordinates of each row or node, which may show a grid in any numbering"},
      {"Matrix", "grid", "NXxNY[xNZ]",
       "The matrix's grid, in unknowns; inferred if there is no doubt"},
      {"Domain", "domain", "X0:X1,Y0:Y1", "The box (default: the unit box)"},
      {"Domain", "boundary", "[SIDE=]KIND",
       "dirichlet(g), neumann(g), robin(alpha, g), absorbing, slip or periodic, on all sides or on "
       "west, "
       "east, "
       "south, north, bottom, top, x, y or z; may be repeated"},
      {"Domain",
       "centering",
       "vertex|cell",
       "Where the unknowns lie (default vertex)",
       {"vertex", "cell"}},
      {"Domain", "mask", "EXPR|FILE",
       "Points where this is not zero keep the Dirichlet value, as identity rows"},
      {"Domain", "nodes", "AXIS=FILE|EXPR",
       "A stretched axis: its node positions, or a map of [0, 1] such as y=y^2; may be repeated"},
      {"Domain", "keep-boundary", "",
       "Keep Dirichlet points as identity rows, and multiply the other rows by h^2"},
      {"Domain",
       "anchor",
       "wall|outer",
       "Count coarse points from the Dirichlet wall (default) or the outer unknowns",
       {"wall", "outer"}},
      {"Data", "rhs", "EXPR|FILE|random",
       "The right-hand side, or several in a file (default: 0 if the problem has other data, or "
       "else random)"},
      {"Data", "exact", "EXPR",
       "A solution, from which the right-hand side and boundary values are derived"},
      {"Data", "start", "EXPR|FILE|random", "The first iterate (default 0)"},
      {"Tables", "sweep", "NAME=VALUES",
       "A row for each of 1,0.1,1e-2 or 0:90:15; NAME may be n; may be repeated"},
      {"Tables", "worst", "NAME=VALUES",
       "Keeps the largest of each factor over these values; may be repeated"},
      {"Method", "method", "NAME|@FILE",
       "auto, mgd1, schur or a method file; other options override it"},
      {"Method", "smoother", "S",
       "In the smoother language; ';' separates levels, as in the options below"},
      {"Method", "post-smoother", "S", "After the correction, if it differs"},
      {"Method", "pre", "NU", "Sweeps before the correction (default 1)"},
      {"Method", "post", "NU", "Sweeps after the correction (default 1)"},
      {"Method",
       "cycle",
       "KIND",
       "V (default), W, F, sawtooth, adaptive or, with aggregates, K",
       {"V", "W", "F", "adaptive", "K", "sawtooth"}},
      {"Method", "visits", "K", "Cycles on the next grid, in place of the cycle's own number"},
      {"Method", "levels", "K", "The number of grids; 1 runs the smoother alone"},
      {"Method", "coarse", "KIND",
       "rediscretize, galerkin, schur, rescale, faces, aggregates, a stencil or @FILE",
       solver::kCoarseWords},
      {"Method", "restrict", "KIND",
       "full-weighting, half-weighting, injection, seven-point, operator, cell-constant, "
       "cell-linear, transpose, one of the last five words of --prolong, a stencil or @FILE",
       with_cell_words(solver::kRestrictionWords)},
      {"Method", "prolong", "KIND",
       "A stencil, @FILE, linear, seven-point, cubic, operator, cell-constant, cell-linear, "
       "injection, element, bilinear, bilinear-velocity, hexagon or quincunx",
       with_cell_words(solver::kProlongationWords)},
      {"Method", "coarsening", "KIND",
       "full (default), axes such as x or xy, a factor up to 8, factors such as 2x4, a lower "
       "degree such as q2, or red-black"},
      {"Method", "residual-scale", "A", "Multiplies the restricted residual"},
      {"Method", "correction-scale", "A", "Multiplies the interpolated correction"},
      {"Method", "coarsest", "N", "Coarsen until no axis has more than N points"},
      {"Method", "coarsest-sweeps", "NU", "Sweeps in place of the exact solve on the last grid"},
      {"Iteration", "over-correction", "", "Scale each correction by the energy-optimal step"},
      {"Iteration", "local-smoothing", "X,Y[,Z]",
       "Extra sweeps around this point, given as fractions of the sides"},
      {"Iteration", "krylov", "KIND", "none, cg, bicgstab, cgs, gmres, orthomin or minres",
       solver::kKrylovWords},
      {"Iteration", "complex-shift", "B",
       "For waves: precondition by the Laplacian whose k^2 has the imaginary part B k^2"},
      {"Iteration", "fmg", "", "Start by full multigrid"},
      {"Iteration", "mrs", "", "Minimal residual smoothing"},
      {"Iteration", "mixed-precision", "",
       "Single-precision cycles inside a double-precision correction, where they apply"},
      {"Stopping", "tol", "T", "The tolerance (default 1e-8)"},
      {"Stopping", "max-iterations", "K",
       "The most iterations (default 200; 1000 for waves and rough systems; 100000 on a single "
       "grid)"},
      {"Stopping",
       "stop",
       "RULE",
       "What --tol bounds: residual (default), update, sweep-residual or max-update",
       {"residual", "update", "sweep-residual", "max-update"}},
      {"Sampling", "shift", "S", "Moves the sampled frequencies by S steps"},
      {"Sampling", "sup", "", "Also find the supremum over all frequencies"},
      {"Sampling",
       "edge",
       "KIND",
       "Whether both of the frequencies +-pi/c are rough (default), or the range is half-open",
       {"rough", "half-open"}},
      {"Command",
       "walls",
       "AXIS",
       "Analyse the strip between the two sides of this axis, with their boundary rows",
       {"x", "y", "z"}},
      {"Command", "sweeps", "NU", "Sweeps per smoothing step (default 1)"},
      {"Command", "reduction", "", "Also report Zhang's low- and high-frequency reduction factors"},
      {"Command", "spectrum", "FILE", "Writes every eigenvalue, as CSV"},
      {"Command", "preconditioner", "",
       "Also the spectrum and the condition number of the cycle as a preconditioner"},
      {"Command", "preconditions", "STENCIL",
       "The same, for another operator than the cycle's own"},
      {"Command", "mass", "STENCIL",
       "A mass matrix M, for the symbol of M^-1 A; elements have their own, 'element'"},
      {"Command", "cycles", "K", "The number of cycles to run (default 20)"},
      {"Command", "asymptotic", "", "Also find the asymptotic factor, from a random error"},
      {"Command", "defect-correction", "K",
       "K steps towards this scheme's solution, solving only upwind systems"},
      {"Command", "write-matrix", "FILE", "Writes the matrix, as Matrix Market"},
      {"Command", "write-rhs", "FILE", "Writes the right-hand side, as mtx, npy, csv or vtk"},
      {"Command", "plot-history", "FILE", "Draws the residual history"},
      {"Command", "vary", "NAME=LO:HI", "A parameter to optimise; may be repeated"},
      {"Command",
       "objective",
       "KIND",
       "smoothing (default) or predict; for a formula also rho (its default), norm or condition",
       {"smoothing", "predict", "norm", "condition", "rho"}},
      {"Command", "time-limit", "SECONDS", "Ends the search then, with its best values so far"},
      {"Image", "axis", "x|y|z", "The direction (default: each in turn)", {"x", "y", "z"}},
      {"Image",
       "property",
       "KIND",
       "conductivity (default) or permeability",
       {"conductivity", "permeability"}},
      {"Command", "table", "NAME", "Only this table"},
      {"Command", "full", "", "Also the slow cells"},
      {"Command", "re", "R", "The Reynolds number (default 100)"},
      {"Command",
       "engine",
       "NAME",
       "native (default), or petsc, which may run under mpirun",
       {"native", "petsc"}},
      {"Command", "to", "NAME", "The form of the export: petsc", {"petsc"}},
      {"Command", "output", "FILE", "Where the result goes"},
      {"Command", "plot", "FILE", "Draws the figure, as png, svg or pdf"},
      {"Command", "subject", "", "What to work on"},
      {"Output",
       "format",
       "KIND",
       "text (default), csv, json, markdown or latex",
       {"text", "csv", "json", "markdown", "latex"}},
      {"Output", "threads", "N", "The number of threads (default: all)"},
  };
  return catalogue;
}

std::size_t index_of_choice(const std::string& option, std::string_view word) {
  return index_of_word("--" + option, word,
                       std::ranges::find(option_catalogue(), option, &OptionSpec::name)->choices);
}

std::vector<OptionSpec> select_options(const std::string& selection) {
  const auto selects = [&](const std::string& word) {
    return (" " + selection + " ").find(" " + word + " ") != std::string::npos;
  };
  std::vector<OptionSpec> selected;
  for (const OptionSpec& spec : option_catalogue()) {
    if (selects(spec.group) || selects(spec.name)) selected.push_back(spec);
  }
  return selected;
}

}  // namespace modegrid::analysis
