#include "modegrid/commands/cell_files.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "modegrid/io/grid_files.hpp"
#include "modegrid/options/file_options.hpp"
#include "modegrid/problem/system.hpp"
#include "modegrid/solver/shared/site.hpp"

namespace modegrid::analysis {

void write_cell_matrix(std::ostream& out, const CellSystem& system, const SystemLayout& layout) {
  const auto a = solver::shared::masked_matrix<cells::Complex>(
      system.a, system.a.rows_on(system.a.mesh).value());
  const std::vector<Index>& order = *system.numbering.order();
  std::vector<Index> number(a.rows());
  Index count = 0;
  for (Index i = 0; i < std::ssize(order); ++i) {
    number[order[i]] = layout.stored_index(i) + 1;
    a.for_each(order[i], [&](int, cells::Complex) { ++count; });
  }
  out << fmt::format("%%MatrixMarket matrix coordinate {0} general\n{1} {1} {2}\n",
                     system.is_complex ? "complex" : "real", order.size(), count);
  for (const Index row : order) {
    a.for_each(row, [&](int column, cells::Complex value) {
      out << fmt::format("{} {} {}{}\n", number[row], number[column], value.real(),
                         system.is_complex ? fmt::format(" {}", value.imag()) : "");
    });
  }
}

void write_cell_sources(const std::string& path, const Problem& problem,
                        std::vector<Field> sources) {
  const CellSystem& system = *problem.system().cells();
  const std::vector<Index>& order = *system.numbering.order();
  if (sources.empty()) sources.push_back(problem.system().source());
  std::array<std::vector<std::vector<double>>, 2> parts;
  for (const Field& source : sources) {
    const CellVector b = system.rhs(source);
    for (int k = 0; k < (system.is_complex ? 2 : 1); ++k)
      std::ranges::transform(order, parts[k].emplace_back(order.size()).begin(),
                             [&](Index i) { return k == 0 ? b[i].real() : b[i].imag(); });
  }
  io::write_solution(path, layout_of(problem), problem.placement(),
                     {parts[0].begin(), parts[0].end()}, {parts[1].begin(), parts[1].end()});
}

}  // namespace modegrid::analysis
