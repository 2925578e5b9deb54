/// Tables over `--sweep`, `--worst` and repeated `--smoother`.
#pragma once

#include "modegrid/commands/outcome.hpp"
#include "modegrid/options/options.hpp"

namespace modegrid::analysis {

struct Range {
  std::string name;
  std::vector<double> values;
};

std::vector<Range> read_ranges(const Options& options, const std::string& option);
/// Every combination, the last range fastest.
std::vector<Parameters> combinations(const std::vector<Range>& ranges);

struct CaseResult {
  io::Row row;
  std::vector<std::string> warnings = {};
};

/// Evaluates one smoother, which `options` name, at one set of swept values.
using CaseFunction = std::function<CaseResult(const Options& options, const Parameters& varied)>;

/// Fills the outcome's rows, warnings and layout. Of `factors`, `--worst` keeps the largest each;
/// the other values come from where the first is largest. A table with several rows shows a
/// `Breakdown` as missing values.
void tabulate(const Options& options, const std::vector<std::string>& factors, bool in_parallel,
              const CaseFunction& evaluate, Outcome& outcome, const Progress& progress = {});

bool has_many_cases(const Options& options);
/// The options of the first row, and its swept values.
std::pair<Options, Parameters> first_case(const Options& options);

/// `factors` against the swept parameter; over two parameters, a map of the first.
Figure sweep_figure(const Options& options, const std::vector<io::Row>& rows,
                    const std::vector<std::string>& factors);

}  // namespace modegrid::analysis
