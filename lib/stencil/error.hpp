/// `Error` and `Breakdown`, at the path that programs know them by.
#pragma once

#include "modegrid/base/error.hpp"
