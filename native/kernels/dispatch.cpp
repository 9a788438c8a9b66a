#include <array>

#include "kernels/kernels.h"

namespace rtfilter {

extern const Kernels kernels_portable;
#ifdef HAS_X86_KERNELS
extern const Kernels kernels_avx2, kernels_avx512;
#endif

const Kernels* const* supported_kernels() {
  static const auto found = [] {
    std::array<const Kernels*, 4> sets{};
    size_t count = 0;
#ifdef HAS_X86_KERNELS
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
      sets[count++] = &kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
      sets[count++] = &kernels_avx2;
#endif
    sets[count] = &kernels_portable;
    return sets;
  }();
  return found.data();
}

}  // namespace rtfilter
