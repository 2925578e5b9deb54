/// Results that are found again by their ingredients.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "modegrid/base/index.hpp"

namespace modegrid {

inline std::uint64_t mixed(std::uint64_t hash, Index value) {
  hash = (hash ^ static_cast<std::uint64_t>(value)) * 0x9e3779b97f4a7c15U;
  return (hash ^ (hash >> 29)) * 0xbf58476d1ce4e5b9U + 1;
}

/// Keys are compared whole, so a clash of their hashes does no harm. Where little repeats it
/// forgets, and so stays small.
template <class Value>
class Memo {
 public:
  using Key = std::vector<Index>;

  /// The reference holds until the next call.
  template <class Make>
  const Value& get(const Key& key, Make make) {
    if (const auto found = known_.find(key); found != known_.end()) return found->second;
    if ((stored_ += key.size()) > kMostStored) {
      known_.clear();
      stored_ = key.size();
    }
    return known_.emplace(key, make()).first->second;
  }

 private:
  static constexpr std::size_t kMostStored = 1 << 21;

  struct Hash {
    std::size_t operator()(const Key& key) const {
      std::uint64_t hash = 0;
      for (const Index value : key) hash = 31 * hash + (value ^ (value >> 32));
      return mixed(hash, 0);
    }
  };

  std::unordered_map<Key, Value, Hash> known_;
  std::size_t stored_ = 0;
};

}  // namespace modegrid
