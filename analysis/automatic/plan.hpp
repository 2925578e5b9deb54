/// `Plan`, at the path that programs know it by.
#pragma once

#include "modegrid/solver/plan.hpp"
