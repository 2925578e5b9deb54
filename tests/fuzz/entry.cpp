// libFuzzer's entry points. Usage: modegrid-fuzz [OPTIONS] CORPUS, a folder named after the target.

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "modegrid/base/error.hpp"
#include "modegrid/base/memory.hpp"
#include "targets.hpp"

namespace {
const modegrid::testing::FuzzTarget* target = nullptr;
}

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  // A few bytes can rightly describe a huge sparse array.
  modegrid::limit_memory(64 << 20);
  const std::filesystem::path given = (*arguments)[*count - 1];
  for (const auto& known : modegrid::testing::fuzz_targets()) {
    // A finding's file name starts with its target's, so that it can stand in for the corpus.
    if (given.filename().string().starts_with(known.name)) target = &known;
  }
  if (target == nullptr) {
    std::cerr << "the last argument must be named after a target\n";
    std::exit(2);
  }
  if (std::filesystem::is_regular_file(given)) return 0;
  std::filesystem::create_directories(given);
  for (std::size_t i = 0; i < target->seeds.size(); ++i)
    std::ofstream(given / ("seed-" + std::to_string(i))) << target->seeds[i];
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    target->read({reinterpret_cast<const char*>(data), size});
  } catch (const modegrid::Error&) {
    // A refusal is a right answer.
  }
  return 0;
}
