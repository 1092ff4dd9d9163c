#pragma once

// The effect of swapping one bundle V_i for each of a pack of others V_j, from r x r matrices alone.
//
// Let I + B_j = C C^T, H = C^-1 V_j^T S V_i and M = I - B_i + H^T H. The determinant of Z is multiplied by
// det(I + B_j) det M. With E = C^-1 E_j C^-T and F = C^-1 V_j^T P V_i, the trace falls by tr E as V_j comes,
// and rises by tr(M^-1 (E_i - F^T H - H^T F + H^T E H)) as V_i goes.

#include <algorithm>
#include <array>
#include <type_traits>
#include <utility>

#include "base/pack.hpp"

namespace phidesign {

template <class Function>
Pack in_lanes(Pack pack, const Function& function) {
  Eigen::Map<Eigen::Array<float, kLanes, 1>> lanes(reinterpret_cast<float*>(&pack));
  lanes = function(lanes);
  return pack;
}

inline Pack log_of(Pack pack) {
  return in_lanes(pack, [](const auto& lanes) { return lanes.log(); });
}

// An r x r matrix in each lane. It is in registers if kDepth is r, and in borrowed memory if that is 0.
template <int kDepth>
class Square {
 public:
  Square(Index depth, Pack*& memory) : depth_(depth) {
    if constexpr (kDepth == 0) entries_ = std::exchange(memory, memory + depth * depth);
  }

  [[nodiscard]] Index depth() const { return kDepth > 0 ? kDepth : depth_; }
  Pack& operator()(Index a, Index b) { return entries_[a * depth() + b]; }
  Pack operator()(Index a, Index b) const { return entries_[a * depth() + b]; }

  template <class Entry>
  void fill(const Entry& entry) {
    for (Index a = 0; a < depth(); ++a) {
      for (Index b = 0; b < depth(); ++b) (*this)(a, b) = entry(a, b);
    }
  }

  // V_j^T A, for the r rows of `width` coordinates at `rows`, and A with those columns at `columns`.
  void project(const Pack* rows, const float* columns, Index width) {
    fill([](Index /*a*/, Index /*b*/) { return Pack{}; });
    for (Index t = 0; t < width; ++t) {
      for (Index a = 0; a < depth(); ++a) {
        const Pack coordinate = rows[a * width + t];
        for (Index b = 0; b < depth(); ++b) (*this)(a, b) += coordinate * columns[b * width + t];
      }
    }
  }

  // The lower triangle becomes its Cholesky factor, with the diagonal inverted. Returns the determinant,
  // which is NaN where a pivot is lost in rounding.
  Pack factorise() {
    Square& c = *this;
    Pack determinant = Pack{} + 1;
    for (Index b = 0; b < depth(); ++b) {
      for (Index a = b; a < depth(); ++a) {
        Pack sum = c(a, b);
        for (Index t = 0; t < b; ++t) sum -= c(a, t) * c(b, t);
        c(a, b) = a == b ? sum : sum * c(b, b);
        if (a > b) continue;
        sum = sum > kLeastBundlePivot ? sum : Pack{} + kClosed;
        determinant *= sum;
        c(b, b) = 1 / in_lanes(sum, [](const auto& lanes) { return lanes.sqrt(); });
      }
    }
    return determinant;
  }

  // The log of that. With many rows the determinant itself could overflow.
  [[nodiscard]] Pack log_determinant() const {
    Pack sum{};
    for (Index a = 0; a < depth(); ++a) sum -= 2 * log_of((*this)(a, a));
    return sum;
  }

  // Multiplies by C^-1 on the left, or by its transpose on the right.
  template <bool kOnLeft>
  void divide(const Square& c) {
    const auto at = [&](Index a, Index b) -> Pack& { return kOnLeft ? (*this)(a, b) : (*this)(b, a); };
    for (Index a = 0; a < depth(); ++a) {
      for (Index b = 0; b < depth(); ++b) {
        Pack sum = at(a, b);
        for (Index t = 0; t < a; ++t) sum -= c(a, t) * at(t, b);
        at(a, b) = sum * c(a, a);
      }
    }
  }

  // Becomes C^-1 (itself) C^-T, and returns the trace.
  Pack whiten(const Square& c) {
    divide<true>(c);
    divide<false>(c);
    Pack trace{};
    for (Index a = 0; a < depth(); ++a) trace += (*this)(a, a);
    return trace;
  }

  // An entry of (itself)^T other.
  [[nodiscard]] Pack cross(const Square& other, Index a, Index b) const {
    Pack sum{};
    for (Index t = 0; t < depth(); ++t) sum += (*this)(t, a) * other(t, b);
    return sum;
  }

 private:
  static constexpr float kLeastBundlePivot = 1e-6F;

  Index depth_;
  std::conditional_t<kDepth == 0, Pack*, std::array<Pack, static_cast<std::size_t>(kDepth) * kDepth>>
      entries_{};
};

// Holds what the candidates' own forms give, and works out their swaps with one run after another.
template <int kDepth, bool kTrace>
class BundleSwap {
 public:
  static constexpr Index kSquares = 6;

  // `memory` has room for kSquares matrices.
  BundleSwap(Index depth, Index width, Pack* memory)
      : width_(width),
        c_(depth, memory),
        e_(depth, memory),
        h_(depth, memory),
        f_(depth, memory),
        m_(depth, memory),
        n_(depth, memory) {}

  // `forms` has the lower triangles of B_j and then of E_j.
  void add(const Pack* rows, const Pack* forms) {
    const Index r = c_.depth();
    const auto entry = [&](Index a, Index b) {
      return std::max(a, b) * (std::max(a, b) + 1) / 2 + std::min(a, b);
    };
    rows_ = rows;
    c_.fill([&](Index a, Index b) { return forms[entry(a, b)] + (a == b ? 1.0F : 0.0F); });
    gained_ = c_.factorise();
    if constexpr (kTrace) {
      e_.fill([&](Index a, Index b) { return forms[r * (r + 1) / 2 + entry(a, b)]; });
      gained_ = e_.whiten(c_);
    } else if constexpr (kDepth == 0) {
      gained_ = c_.log_determinant();
    }
  }

  // The log of the factor by which the surrogate changes, for a run with these S V_i, P V_i, I - B_i and E_i.
  Pack log_change(const float* plain, const float* weighted, const float* spare, const float* energy,
                  float per_trace) {
    const Index r = c_.depth();
    h_.project(rows_, plain, width_);
    h_.template divide<true>(c_);
    m_.fill([&](Index a, Index b) { return b > a ? Pack{} : spare[a * r + b] + h_.cross(h_, a, b); });
    const Pack left = m_.factorise();
    if constexpr (!kTrace) return kDepth == 0 ? -gained_ - m_.log_determinant() : -log_of(gained_ * left);
    f_.project(rows_, weighted, width_);
    f_.template divide<true>(c_);
    // Only the symmetric part of E_i + H^T (E H - 2 F) counts in the trace.
    f_.fill([&](Index a, Index b) { return e_.cross(h_, a, b) - 2 * f_(a, b); });
    n_.fill([&](Index a, Index b) { return energy[a * r + b] + h_.cross(f_, a, b); });
    return log_of(1 + (n_.whiten(m_) - gained_) * per_trace);
  }

 private:
  Index width_;
  const Pack* rows_ = nullptr;
  Pack gained_{};
  Square<kDepth> c_, e_, h_, f_, m_, n_;
};

}  // namespace phidesign
