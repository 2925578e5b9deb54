// The rules between folders, which the linker cannot hold.
#include <algorithm>
#include <filesystem>
#include <map>
#include <regex>
#include <set>
#include <string>
#include <vector>

#include "modegrid/io/files.hpp"
#include "support.hpp"

namespace modegrid::testing {

namespace {

namespace fs = std::filesystem;
using Folders = std::set<std::string>;

/// What each folder may include, besides itself and what those may include in turn.
const std::map<std::string, Folders> kMayUse{
    {"base", {}},
    {"stencil", {"base"}},
    {"expression", {"stencil"}},
    {"io", {"stencil"}},
    {"method", {"expression"}},
    {"pde", {"expression"}},
    {"symbolic", {"pde", "method"}},
    {"cells", {"method"}},
    {"fourier/analysis.hpp", {"method"}},
    {"fourier/symbols", {"fourier/analysis.hpp"}},
    {"fourier", {"fourier/symbols"}},
    {"fourier/strips", {"fourier"}},
    {"fourier/lattices", {"fourier", "cells"}},
    {"solver/types.hpp", {"stencil"}},
    {"solver/plan.hpp", {"solver/types.hpp", "method"}},
    {"solver/kernels", {"stencil"}},
    {"solver/matrix", {"solver/kernels"}},
    {"solver/krylov", {"solver/kernels", "solver/types.hpp"}},
    {"solver/transfers", {"solver/matrix", "method"}},
    // A large coarsest grid, or a plane of a smoother, gets a `Solver` of its own.
    {"solver/solver.hpp", {"solver/types.hpp", "method"}},
    {"solver/smoothers", {"solver/transfers", "solver/solver.hpp"}},
    {"solver/fused", {"solver/transfers"}},
    {"solver/faces", {"solver/fused", "solver/krylov"}},
    {"solver/packed", {"solver/transfers"}},
    {"solver/shared", {"solver/packed", "solver/smoothers", "solver/krylov", "cells"}},
    {"solver/aggregates", {"solver/matrix", "solver/krylov"}},
    {"solver/nodal", {"solver/aggregates"}},
    {"solver/ranks", {"solver/aggregates"}},
    {"solver/saddle", {"solver/matrix"}},
    {"solver/levels", {"solver/nodal", "solver/ranks", "solver/faces", "solver/shared"}},
    {"solver/cycles", {"solver/levels", "solver/saddle"}},
    {"solver/plan_words.hpp", {"solver/plan.hpp"}},
    {"solver/setups", {"solver/cycles", "solver/plan_words.hpp"}},
    {"solver", {"solver/setups"}},
    {"automatic", {"solver", "fourier"}},
    {"problem", {"pde", "solver", "fourier"}},
    {"prediction", {"problem", "automatic", "fourier/strips", "fourier/lattices"}},
    {"runs", {"prediction"}},
    {"algebra/tree", {"fourier/lattices"}},
    {"algebra/algebra.hpp", {"runs"}},
    {"algebra/leaves.hpp", {"algebra/algebra.hpp", "algebra/tree"}},
    {"algebra/symbols", {"algebra/leaves.hpp"}},
    {"algebra/grids", {"algebra/tree", "solver/shared"}},
    {"algebra", {"algebra/symbols", "algebra/grids"}},
    {"cavity", {"solver"}},
    {"petsc", {"runs"}},
    {"petsc/objects", {"base"}},
    {"petsc/engine", {"petsc", "petsc/objects"}},
    {"petsc/preconditioner", {"options", "petsc/objects"}},
    {"options", {"petsc", "io", "algebra"}},
    {"output", {"io", "fourier"}},
    {"commands", {"options", "output", "cavity", "symbolic"}},
    {"plots", {"output"}}};

bool may_use(const std::string& from, const std::string& to) {
  return from == to || std::ranges::any_of(kMayUse.at(from), [&](const std::string& next) {
           return may_use(next, to);
         });
}

std::string folder_of(const fs::path& file) {
  return kMayUse.contains(file) ? file : file.parent_path();
}

/// Each source file by the path under which it is included, with its text.
std::map<fs::path, std::string> sources() {
  std::map<fs::path, std::string> all;
  const fs::path root = MODEGRID_SOURCE_DIR;
  for (const std::string top : {"lib", "analysis", "plots"}) {
    for (const auto& entry : fs::recursive_directory_iterator(root / top)) {
      const fs::path name = entry.path().lexically_relative(top == "plots" ? root : root / top);
      if (name.has_parent_path() && (name.extension() == ".cpp" || name.extension() == ".hpp"))
        all[name] = io::read_text(entry.path());
    }
  }
  return all;
}

std::vector<std::string> matches(const std::string& text, const std::regex& pattern) {
  return {std::sregex_token_iterator(text.begin(), text.end(), pattern, 1), {}};
}

}  // namespace

TEST_CASE("each folder includes only what lies below it") {
  const std::regex include("#include \"modegrid/([^\"]+)\"");
  int seen = 0;
  for (const auto& source : sources()) {
    for (const std::string& header : matches(source.second, include)) {
      CHECK_MESSAGE(may_use(folder_of(source.first), folder_of(header)), source.first.string(),
                    " includes ", header);
      ++seen;
    }
  }
  CHECK(seen > 300);
}

TEST_CASE("the two engines know nothing of each other, and the core nothing of text or GiNaC") {
  CHECK_FALSE(may_use("fourier/lattices", "solver/kernels"));
  CHECK_FALSE(may_use("fourier/strips", "solver/kernels"));
  CHECK_FALSE(may_use("solver", "fourier/analysis.hpp"));
  CHECK_FALSE(may_use("algebra/grids", "algebra/symbols"));
  for (const char* folder : {"options", "output", "io", "symbolic"})
    CHECK_FALSE(may_use("runs", folder));
  for (const auto& source : sources())
    CHECK_MESSAGE((folder_of(source.first) == "symbolic" || !mentions(source.second, "<ginac")),
                  source.first.string());
}

TEST_CASE("no message below the options and the commands names a flag") {
  const std::regex flag("(\"[^\"\n]*--[a-z][^\"\n]*\")");
  for (const auto& source : sources()) {
    const std::string folder = folder_of(source.first);
    // A page's style sheet has names that look like flags.
    if (folder != "options" && folder != "commands" && folder != "plots")
      CHECK_MESSAGE(matches(source.second, flag).empty(), source.first.string());
  }
}

}  // namespace modegrid::testing
