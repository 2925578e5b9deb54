#pragma once

#include <map>
#include <string>
#include <vector>

/// Files as NumPy, SciPy and gzip save them.

namespace modegrid::testing {

std::string npy_file(const std::string& type, bool fortran_order, const std::string& shape,
                     const std::string& data);

template <class T>
std::string bytes_of(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

std::string gzipped(const std::string& content);

/// A zip archive, whose members are deflated.
std::string npz_file(const std::map<std::string, std::string>& arrays);

/// The matrix [2 -1 0; -3 2 -1; 0 -3 2] in one of SciPy's formats.
std::string scipy_matrix(const std::string& format);

}  // namespace modegrid::testing
