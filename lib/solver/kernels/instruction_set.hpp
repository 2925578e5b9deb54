/// The choice among the compiled copies of a kernel. Highway's own dispatch lives in its shared
/// library, whose start-up calibrates a timer for longer than most commands take to run.
#pragma once

namespace modegrid::solver {

enum class InstructionSet { baseline, avx2, avx512 };

/// The best that this processor has.
InstructionSet best_instruction_set();
/// The one in use. Tests lower it to reach the other kernels.
InstructionSet& instruction_set();

template <class Function>
Function* for_instruction_set(Function* baseline, decltype(baseline) avx2,
                              decltype(baseline) avx512) {
  if (instruction_set() >= InstructionSet::avx512 && avx512 != nullptr) return avx512;
  return instruction_set() >= InstructionSet::avx2 && avx2 != nullptr ? avx2 : baseline;
}

}  // namespace modegrid::solver

#define MODEGRID_DISPATCH(name) \
  for_instruction_set(&HWY_STATIC_DISPATCH(name), HWY_CHOOSE_AVX2(name), HWY_CHOOSE_AVX3(name))
