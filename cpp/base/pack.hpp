#pragma once

// As many floats as one vector register holds, through the compilers' portable vector type.

#include "base/types.hpp"

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace phidesign {

#if defined(__AVX512F__)
constexpr Index kLanes = 16;
#elif defined(__AVX__)
constexpr Index kLanes = 8;
#else
constexpr Index kLanes = 4;
#endif

using Pack = float __attribute__((vector_size(kLanes * sizeof(float))));
using Packs = std::vector<Pack>;

// A lane that holds this wins no comparison.
constexpr float kClosed = std::numeric_limits<float>::quiet_NaN();
// A change that leaves less of a determinant than this is lost in a float's rounding.
constexpr float kLeastRatio = 1e-4F;

// Bit i is set if a[i] < b[i], and so never for a NaN.
inline unsigned less_mask(Pack a, Pack b) {
#if defined(__AVX512F__)
  return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
#elif defined(__AVX__)
  return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
#elif defined(__SSE2__)
  return _mm_movemask_ps(_mm_cmplt_ps(a, b));
#elif defined(__aarch64__)
  return vaddvq_u32(vandq_u32(vcltq_f32(a, b), uint32x4_t{1, 2, 4, 8}));
#else
  unsigned mask = 0;
  for (Index i = 0; i < kLanes; ++i) mask |= static_cast<unsigned>(a[i] < b[i]) << i;
  return mask;
#endif
}

// Gathers the sign bits of several packs. Unlike comparisons, that leaves the multipliers free.
class Signs {
 public:
  void add(Pack pack) { bits_ |= reinterpret_cast<Bits>(pack); }

  // Bit i is set if any of them had a sign in lane i.
  [[nodiscard]] unsigned negative() const {
#if defined(__AVX__) && !defined(__AVX512F__)
    return _mm256_movemask_ps(reinterpret_cast<Pack>(bits_));
#else
    return less_mask(bits_ < 0 ? Pack{} - 1 : Pack{}, Pack{});
#endif
  }

 private:
  using Bits = int __attribute__((vector_size(sizeof(Pack))));

  Bits bits_{};
};

}  // namespace phidesign
