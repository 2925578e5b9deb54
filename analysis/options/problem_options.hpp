/// From options to a problem.
#pragma once
#include <string>
#include <utility>
#include <vector>

#include "modegrid/options/options.hpp"
#include "modegrid/problem/system.hpp"

namespace modegrid::analysis {

Equation read_equation(const Options& options);

/// The `--set` bindings, in order.
std::vector<std::pair<std::string, Formula>> read_bindings(const Options& options);

/// `varied` holds the values of swept parameters, of which n is one.
Problem read_problem(const Equation& equation, const Options& options,
                     const Parameters& varied = {});
Problem read_problem(const Options& options, const Parameters& varied = {});

/// "64" or "64x32"; one number stands for every axis.
Offset read_box(const std::string& text, int dim, int least, int most, const std::string& what);

}  // namespace modegrid::analysis
