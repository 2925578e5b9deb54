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
    // Keys tend to come round in a short cycle, so the one that followed last time is tried first.
    const Entry* const before = last_;
    last_ = before != nullptr ? before->second.next : nullptr;
    if (last_ != nullptr && last_->first == key) return last_->second.value;
    if (const auto found = known_.find(key); found != known_.end()) {
      last_ = &*found;
      if (before != nullptr) before->second.next = last_;
      return last_->second.value;
    }
    last_ = nullptr;
    if ((stored_ += key.size()) > kMostStored) {
      known_.clear();
      stored_ = key.size();
    }
    last_ = &*known_.emplace(key, Known{make()}).first;
    return last_->second.value;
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

  struct Known;
  using Entry = std::pair<const Key, Known>;
  struct Known {
    Value value;
    mutable const Entry* next = nullptr;
  };

  std::unordered_map<Key, Known, Hash> known_;
  const Entry* last_ = nullptr;
  std::size_t stored_ = 0;
};

}  // namespace modegrid
