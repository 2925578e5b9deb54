#include "modegrid/io/hdf5.hpp"

#include <filesystem>
#include <fstream>
#include <mutex>

#include <fmt/format.h>
#include <hdf5.h>

#include "modegrid/base/error.hpp"

namespace modegrid::io {

namespace {

class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {
    if (id < 0)
      throw Error("the HDF5 file is damaged or truncated, or another program is writing it");
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// The library prints its errors unless it is told not to, and may not be safe among threads.
class QuietTurn {
 public:
  QuietTurn() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &argument_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  QuietTurn(const QuietTurn&) = delete;
  QuietTurn& operator=(const QuietTurn&) = delete;
  ~QuietTurn() { H5Eset_auto2(H5E_DEFAULT, printer_, argument_); }

 private:
  static inline std::mutex turn;
  std::lock_guard<std::mutex> lock_{turn};
  H5E_auto2_t printer_ = nullptr;
  void* argument_ = nullptr;
};

/// Links to other files are not followed.
std::vector<std::string> data_sets_of(hid_t file) {
  std::vector<std::string> names;
  const auto add = [](hid_t group, const char* name, const H5L_info_t* link, void* list) -> herr_t {
    const hid_t set = link->type == H5L_TYPE_EXTERNAL ? -1 : H5Dopen2(group, name, H5P_DEFAULT);
    if (set < 0) return 0;
    H5Dclose(set);
    static_cast<std::vector<std::string>*>(list)->push_back(std::string("/") + name);
    return 0;
  };
  if (H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, add, &names) < 0)
    throw Error("the HDF5 file is damaged");
  return names;
}

std::optional<double> number_attribute(hid_t set, const char* name) {
  if (H5Aexists(set, name) <= 0) return std::nullopt;
  const Handle attribute(H5Aopen(set, name, H5P_DEFAULT));
  double value = 0;
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1 ||
      H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0)
    throw Error(fmt::format("its attribute {} is not one number", name));
  return value;
}

}  // namespace

bool is_hdf5_file(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  std::ifstream in(path, std::ios::binary);
  std::string start(8, '\0');
  // A user's block of 512 bytes, or of any double of that, may come first.
  for (std::streamoff at = 0; in.seekg(at).read(start.data(), 8);
       at = std::max<std::streamoff>(512, 2 * at)) {
    if (start == "\x89HDF\r\n\x1a\n") return true;
    if (at == 0 && (start.starts_with("MATLAB") || start.starts_with("PK"))) break;
  }
  return false;
}

StoredArray read_hdf5(const std::string& path, const std::vector<std::string>& names,
                      const std::optional<std::string>& member) {
  const QuietTurn quiet;
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  const std::vector<std::string> present = data_sets_of(file);
  const std::string& name = present[choose_member(present, names, member)];
  const Handle set(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(set)));
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM)
    throw Error(name + " does not hold real numbers");
  std::array<hsize_t, H5S_MAX_RANK> sizes{};
  const int axes = H5Sget_simple_extent_dims(Handle(H5Dget_space(set)), sizes.data(), nullptr);
  if (axes < 1) throw Error(name + " is a single value, or none");
  StoredArray array = StoredArray::of_shape({sizes.begin(), sizes.begin() + axes});
  const Handle creation(H5Dget_create_plist(set));
  if (H5Pget_external_count(creation) > 0 || H5Pget_layout(creation) == H5D_VIRTUAL)
    throw Error(name + " has its values in other files; copy them in with h5repack");
  if (H5Dget_storage_size(set) == 0)
    throw Error(name + " has a shape, but no values were ever written");
  array.values.resize(H5Sget_simple_extent_npoints(Handle(H5Dget_space(set))));
  if (H5Dread(set, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.values.data()) < 0)
    throw Error(name +
                " is damaged, or packed by a filter other than gzip; h5repack can change that");

  const auto mark = number_attribute(set, "_FillValue");
  array.settle_missing(mark ? mark : number_attribute(set, "missing_value"));
  const double scale = number_attribute(set, "scale_factor").value_or(1);
  const double offset = number_attribute(set, "add_offset").value_or(0);
  for (double& value : array.values) value = scale * value + offset;
  for (const Index i : array.missing) array.values[i] = 0;
  return array;
}

}  // namespace modegrid::io
