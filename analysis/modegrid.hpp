/// The typed interface: describe a problem and a method, then predict, check, solve or tune.
#pragma once

#include "modegrid/algebra/algebra.hpp"
#include "modegrid/prediction/prediction.hpp"
#include "modegrid/problem/problem.hpp"
#include "modegrid/runs/runs.hpp"
#include "modegrid/solver/linear_solver.hpp"
