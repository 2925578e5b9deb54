#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace modegrid::io {

/// The content of a gzip file; any other bytes as they are. It never grows past the memory limit.
std::string unpacked(std::string bytes);

inline bool is_zip(std::string_view bytes) {
  return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6");
}

/// The arrays of an .npz file as .npy files, by name. Their sizes are checked before any is
/// inflated.
std::map<std::string, std::string> npz_members(std::string_view bytes);

/// The only member, or the first of `names` that is there.
const std::string& member_named(const std::map<std::string, std::string>& members,
                                const std::vector<std::string>& names);

}  // namespace modegrid::io
