#pragma once

#include "modegrid/io/stored_array.hpp"

namespace modegrid::io {

/// False for MATLAB's, whose axes are reversed.
bool is_hdf5_file(const std::string& path);

/// It reads only the one data set, and heeds the attributes _FillValue, missing_value, scale_factor
/// and add_offset, as netCDF writes them.
StoredArray read_hdf5(const std::string& path, const std::vector<std::string>& names,
                      const std::optional<std::string>& member);

}  // namespace modegrid::io
