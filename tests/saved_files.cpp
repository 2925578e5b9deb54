#include "saved_files.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <map>
#include <string>
#include <vector>

namespace modegrid::testing {

namespace {

std::string deflated(std::string content, int window_bits) {
  z_stream stream{};
  deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_bits, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, content.size()) + 32, '\0');
  stream.next_in = reinterpret_cast<Bytef*>(content.data());
  stream.avail_in = static_cast<uInt>(content.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

std::string little_endian(std::size_t value, int bytes) {
  return bytes_of(std::vector{value}).substr(0, bytes);
}

std::string integers(const std::vector<int>& values) {
  return npy_file("<i4", false, fmt::format("({},)", values.size()), bytes_of(values));
}

}  // namespace

std::string npy_file(const std::string& type, bool fortran_order, const std::string& shape,
                     const std::string& data) {
  const std::string header = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': {}, }}\n",
                                         type, fortran_order ? "True" : "False", shape);
  return "\x93NUMPY" + little_endian(1, 2) + little_endian(header.size(), 2) + header + data;
}

std::string gzipped(const std::string& content) { return deflated(content, 16 + MAX_WBITS); }

std::string npz_file(const std::map<std::string, std::string>& arrays) {
  std::string members;
  std::string directory;
  for (const auto& [stem, content] : arrays) {
    const std::string name = stem + ".npy";
    const std::string packed = deflated(content, -MAX_WBITS);
    const std::size_t checksum =
        crc32(0, reinterpret_cast<const Bytef*>(content.data()), static_cast<uInt>(content.size()));
    const std::string entry = little_endian(20, 4) + little_endian(Z_DEFLATED, 6) +
                              little_endian(checksum, 4) + little_endian(packed.size(), 4) +
                              little_endian(content.size(), 4) + little_endian(name.size(), 4);
    directory += "PK\1\2" + little_endian(20, 2) + entry + std::string(10, '\0') +
                 little_endian(members.size(), 4) + name;
    members += "PK\3\4" + entry + name + packed;
  }
  const std::string count = little_endian(arrays.size(), 2);
  return members + directory + "PK\5\6" + little_endian(0, 4) + count + count +
         little_endian(directory.size(), 4) + little_endian(members.size(), 6);
}

std::string scipy_matrix(const std::string& format) {
  std::map<std::string, std::string> arrays{{"format", npy_file("|S3", false, "()", format)},
                                            {"shape", integers({3, 3})}};
  arrays["data"] = integers(format == "csc" ? std::vector{2, -3, -1, 2, -3, -1, 2}
                                            : std::vector{2, -1, -3, 2, -1, -3, 2});
  if (format == "coo") {
    arrays.insert(
        {{"row", integers({0, 0, 1, 1, 1, 2, 2})}, {"col", integers({0, 1, 0, 1, 2, 1, 2})}});
  } else if (format == "dia") {
    arrays["data"] =
        npy_file("<i4", false, "(3, 3)", bytes_of(std::vector{-3, -3, 9, 2, 2, 2, 9, -1, -1}));
    arrays["offsets"] = integers({-1, 0, 1});
  } else if (format == "bsr") {
    arrays["data"] =
        npy_file("<i4", false, "(3, 1, 3)", bytes_of(std::vector{2, -1, 0, -3, 2, -1, 0, -3, 2}));
    arrays.insert({{"indptr", integers({0, 1, 2, 3})}, {"indices", integers({0, 0, 0})}});
  } else {
    arrays.insert(
        {{"indptr", integers({0, 2, 5, 7})}, {"indices", integers({0, 1, 0, 1, 2, 1, 2})}});
  }
  return npz_file(arrays);
}

}  // namespace modegrid::testing
