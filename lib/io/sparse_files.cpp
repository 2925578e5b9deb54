#include "modegrid/io/sparse_files.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "modegrid/base/error.hpp"
#include "modegrid/base/needs_input.hpp"
#include "modegrid/io/archives.hpp"
#include "modegrid/io/complex_files.hpp"
#include "modegrid/io/files.hpp"
#include "modegrid/io/foreign_formats.hpp"
#include "modegrid/io/matrix_market.hpp"
#include "modegrid/io/numpy.hpp"

namespace modegrid::io {

namespace {

using Members = std::map<std::string, std::string>;

class ScipyReader {
 public:
  explicit ScipyReader(const Members& members) : members_(members), data_(array("data")) {
    shape_ = integers("shape");
    double rows = 1;
    for (std::size_t axis = 0; axis + 1 < shape_.size(); ++axis)
      rows *= static_cast<double>(shape_[axis]);
    if (shape_.empty() || std::ranges::min(shape_) < 0) throw damaged("shape");
    rows_ = static_cast<Index>(std::min(rows, 1e12));
    columns_ = shape_.back();
    require_storable(rows_, columns_, std::ssize(data_.values));
  }

  const std::vector<Index>& shape() const { return shape_; }

  SparseMatrix read() {
    const std::string format = parse_numpy_word(members_.at("format"));
    if (format == "csr" || format == "csc" || format == "bsr") {
      read_compressed(format == "csc", format == "bsr");
    } else if (format == "coo") {
      read_coordinates();
    } else if (format == "dia") {
      read_diagonals();
    } else {
      throw Error(
          fmt::format("the sparse format '{}' is not known; save the matrix as CSR", format));
    }
    return SparseMatrix::from(rows_, columns_, triplets_);
  }

 private:
  static Error damaged(const std::string& member) {
    return Error{fmt::format("the sparse matrix is damaged: its array '{}' does not fit the others",
                             member)};
  }

  StoredArray array(const std::string& name) const {
    if (!members_.contains(name))
      throw Error(fmt::format("the sparse matrix lacks its array '{}'", name));
    return naming_place(name, [&] { return parse_numpy(members_.at(name)); });
  }

  std::vector<Index> integers(const std::string& name) const {
    std::vector<Index> result;
    for (const double value : array(name).values) {
      if (value != std::floor(value) || std::abs(value) > 1e12) throw damaged(name);
      result.push_back(static_cast<Index>(value));
    }
    return result;
  }

  void add(Index row, Index column, double value) {
    if (row < 0 || row >= rows_ || column < 0 || column >= columns_)
      throw Error(fmt::format("entry [{}, {}] lies outside the {} x {} matrix", row, column, rows_,
                              columns_));
    if (value != 0) triplets_.push_back({static_cast<int>(row), static_cast<int>(column), value});
  }

  void read_compressed(bool by_columns, bool in_blocks) {
    const std::vector<Index> starts = integers("indptr");
    const std::vector<Index> indices = integers("indices");
    if (data_.shape.size() != (in_blocks ? 3 : 1) || data_.shape[0] != std::ssize(indices))
      throw damaged("data");
    const Index height = in_blocks ? data_.shape[1] : 1;
    const Index width = in_blocks ? data_.shape[2] : 1;
    if (height < 1 || width < 1 || height > rows_ || width > columns_) throw damaged("data");
    if ((std::ssize(starts) - 1) * height != (by_columns ? columns_ : rows_) || starts[0] != 0 ||
        !std::ranges::is_sorted(starts) || starts.back() > std::ssize(indices))
      throw damaged("indptr");
    triplets_.reserve(data_.values.size());
    for (Index line = 0; line + 1 < std::ssize(starts); ++line) {
      for (Index k = starts[line]; k < starts[line + 1]; ++k) {
        if (std::abs(indices[k]) > std::max(rows_, columns_)) throw damaged("indices");
        for (Index within = 0; within < height * width; ++within) {
          const Index major = line * height + within / width;
          const Index minor = indices[k] * width + within % width;
          add(by_columns ? minor : major, by_columns ? major : minor,
              data_.values[k * height * width + within]);
        }
      }
    }
  }

  void read_coordinates() {
    const std::size_t count = data_.values.size();
    const bool joined = members_.contains("coords");
    std::vector<Index> places = integers(joined ? "coords" : "row");
    if (!joined) std::ranges::copy(integers("col"), std::back_inserter(places));
    const std::size_t axes = joined ? shape_.size() : 2;
    if (places.size() != axes * count) throw damaged("data");
    for (std::size_t k = 0; k < count; ++k) {
      Index row = axes > 1 ? places[k] : 0;
      for (std::size_t axis = 1; axis + 1 < axes; ++axis) {
        const Index place = places[axis * count + k];
        if (row < 0 || row >= rows_ || place < 0 || place >= shape_[axis]) throw damaged("coords");
        row = row * shape_[axis] + place;
      }
      add(row, places[(axes - 1) * count + k], data_.values[k]);
    }
  }

  void read_diagonals() {
    const std::vector<Index> offsets = integers("offsets");
    if (data_.shape.size() != 2 || data_.shape[0] != std::ssize(offsets)) throw damaged("data");
    for (Index k = 0; k < std::ssize(offsets); ++k) {
      for (Index column = std::max<Index>(0, offsets[k]);
           column < std::min({columns_, data_.shape[1], rows_ + offsets[k]}); ++column)
        add(column - offsets[k], column, data_.values[k * data_.shape[1] + column]);
    }
  }

  const Members& members_;
  StoredArray data_;
  std::vector<Index> shape_;
  /// All axes but the last count rows.
  Index rows_ = 0;
  Index columns_ = 0;
  std::vector<Triplet> triplets_;
};

SparseMatrix from_dense(const StoredArray& array) {
  if (array.shape.size() != 2)
    throw Error(fmt::format("an array of shape {} is no matrix", shape_text(array.shape)));
  require_storable(array.shape[0], array.shape[1], 0);
  std::vector<Triplet> triplets;
  for (Index k = 0; k < std::ssize(array.values); ++k) {
    if (array.values[k] != 0)
      triplets.push_back({static_cast<int>(k / array.shape[1]),
                          static_cast<int>(k % array.shape[1]), array.values[k]});
  }
  return SparseMatrix::from(array.shape[0], array.shape[1], triplets);
}

}  // namespace

bool is_scipy_sparse(const Members& members) {
  return members.contains("format") && members.contains("shape");
}

SparseMatrix from_scipy_sparse(const Members& members) { return ScipyReader(members).read(); }

std::vector<Index> scipy_sparse_shape(const Members& members) {
  return ScipyReader(members).shape();
}

SparseMatrix parse_matrix(std::string bytes) {
  bytes = unpacked(std::move(bytes));
  if (is_numpy(bytes)) return from_dense(parse_numpy(bytes));
  if (is_zip(bytes)) {
    const Members members = npz_members(std::exchange(bytes, {}));
    if (!is_scipy_sparse(members))
      throw Error("the archive holds no sparse matrix; write it with scipy.sparse.save_npz");
    return from_scipy_sparse(members);
  }
  reject_foreign_format(bytes);
  return parse_matrix_market(as_text(std::move(bytes)));
}

std::vector<SparseMatrix> parse_matrix_parts(std::string bytes) {
  bytes = unpacked(std::move(bytes));
  std::vector<SparseMatrix> matrices;
  if (is_zip(bytes)) {
    Members members = npz_members(bytes);
    const auto parts = is_scipy_sparse(members) && members.contains("data")
                           ? split_complex_numpy(members.at("data"))
                           : std::nullopt;
    for (int k = 0; k < 2 && parts; ++k) {
      members["data"] = (*parts)[k];
      matrices.push_back(from_scipy_sparse(members));
    }
  } else if (const auto parts = split_complex(bytes)) {
    for (const std::string& part : *parts) matrices.push_back(parse_matrix(part));
  }
  if (matrices.empty()) matrices.push_back(parse_matrix(std::move(bytes)));
  return matrices;
}

}  // namespace modegrid::io
