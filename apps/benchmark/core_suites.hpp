/// The suites that time parts of one process against each other.
#pragma once

#include <functional>
#include <vector>
#include "comparisons.hpp"

namespace modegrid::benchmark {

/// Solves on cells, in work units: products with their own matrix.
void measure_cells(const Settings& settings, io::Table& table);

/// One method or operator, stated in two ways.
void compare_spellings(const Settings& settings, io::Table& table);

/// `LinearSolver::apply` beside an iteration of `solve`.
void measure_apply(const Settings& settings, io::Table& table);

/// Set-up and solve from the same arrays, through the shared C library and through C++.
void compare_languages(const Settings& settings, io::Table& table);

/// Each factorisation of our own, beside Eigen's.
void compare_libraries(const Settings& settings, io::Table& table);

/// The least time of each piece of work. They take turns.
std::vector<double> least_seconds(int repeats, const std::vector<std::function<void()>>& works);

}  // namespace modegrid::benchmark
