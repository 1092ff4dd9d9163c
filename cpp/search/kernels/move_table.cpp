#include "search/kernels/move_table.hpp"

#include <algorithm>

#include "base/dense.hpp"

namespace phidesign {
namespace {

// e'(matrix)e for each of some packs of e, whose entries are for these elements.
void quadratic_forms(const Matrix& matrix, const Indices& elements, const Pack* packs, Packs& forms) {
  const Index count = length(elements);
  Eigen::MatrixXf block = matrix(elements, elements).cast<float>();
  block.diagonal() /= 2;
  for (Pack& form : forms) {
    form = Pack{};
    for (Index t = 0; t < count; ++t) {
      Pack inner{};
      for (Index s = 0; s <= t; ++s) inner += block(s, t) * packs[s];
      form += 2 * inner * packs[t];
    }
    packs += count;
  }
}

// The same for two single e at once, which share the loads.
Eigen::Array2d two_forms(const Matrix& matrix, const Indices& elements, const double* first,
                         const double* second, Vector& scratch) {
  const Index count = length(elements);
  Eigen::Map<Eigen::Array2Xd> pairs(scratch.data(), 2, count);
  Eigen::Array2d form = Eigen::Array2d::Zero();
  for (Index t = 0; t < count; ++t) {
    pairs.col(t) << first[t], second[t];
    if (first[t] == 0 && second[t] == 0) continue;
    const double* column = &matrix(0, elements[t]);
    Eigen::Array2d inner = column[elements[t]] / 2 * pairs.col(t), other = Eigen::Array2d::Zero();
    for (Index s = 1; s < t; s += 2) {
      inner += column[elements[s - 1]] * pairs.col(s - 1);
      other += column[elements[s]] * pairs.col(s);
    }
    if (t % 2 == 1) inner += column[elements[t - 1]] * pairs.col(t - 1);
    form += (inner + other) * pairs.col(t);
  }
  return 2 * form;
}

double sparse_dot(const VectorView& dense, const Indices& elements, const double* entries) {
  double sum = 0;
  for (const Index element : elements) sum += dense(element) * *entries++;
  return sum;
}

}  // namespace

// One pass over the table: the two sigmas, and the best move so far.
struct MoveTable::Sweep {
  float sigma0, sigma1;
  const Bans* bans;
  Move best;

  void offer(const Move& move, const Direction& direction) {
    const auto banned = [&](Index factor) {
      return factor != kNone && bans->ends(factor, move.run) > bans->now;
    };
    if (move.gain > best.gain &&
        (move.gain > bans->aspiration || !(banned(direction.lead) || banned(direction.partner))))
      best = move;
  }
};

MoveTable::MoveTable(const Neighbourhood& neighbourhood, Index runs, bool determinant)
    : neighbourhood_(&neighbourhood),
      runs_(runs),
      packs_((runs + kLanes - 1) / kLanes),
      width_(neighbourhood.values().size()),
      determinant_(determinant),
      elements_(packs_ * width_),
      differences_(packs_ * neighbourhood.entries()),
      run_forms_(packs_),
      move_forms_(packs_ * neighbourhood.moves(), {Pack{}, Pack{} + kClosed, Pack{}, Pack{}}),
      changes_(runs * neighbourhood.moves()),
      columns_(width_),
      gathered_(width_),
      pulled_(2 * width_) {}

void MoveTable::store(Index run) {
  const Neighbourhood& around = *neighbourhood_;
  const Index pack = run / kLanes, lane = run % kLanes;
  for (Index t = 0; t < width_; ++t)
    elements_[pack * width_ + t][lane] = static_cast<float>(around.values()(t));
  const double* difference = around.differences().data();
  for (const Line& line : around.lines()) {
    const Index count = length(line.elements);
    for (Index option = 0; option < line.options; ++option) {
      Pack* packs = &differences_[line.first_entry * packs_ + (option * packs_ + pack) * count];
      for (Index t = 0; t < count; ++t) packs[t][lane] = static_cast<float>(*difference++);
      const Index move = line.first_move + option;
      const std::optional<Change>& change = around.change(move);
      move_forms_[move * packs_ + pack].h[lane] = change ? 0 : kClosed;
      if (change) changes_[run * around.moves() + move] = *change;
    }
  }
}

void MoveTable::rescore(const Information::Inverse& inverse, const Matrix& elements) {
  Packs pulls(elements_.size()), forms;
  const auto fill = [&](const Matrix& matrix, Pack RunForms::* l, Pack MoveForms::* g, Pack MoveForms::* h) {
    const Matrix pulled = product(matrix.topLeftCorner(width_, width_), elements);
    for (Index run = 0; run < runs_; ++run) {
      const Index pack = run / kLanes, lane = run % kLanes;
      (run_forms_[pack].*l)[lane] = static_cast<float>(pulled.col(run).dot(elements.col(run)));
      for (Index t = 0; t < width_; ++t) pulls[pack * width_ + t][lane] = static_cast<float>(pulled(t, run));
    }
    for (const Line& line : neighbourhood_->lines()) {
      const Pack* difference = &differences_[line.first_entry * packs_];
      forms.resize(line.options * packs_);
      quadratic_forms(matrix, line.elements, difference, forms);
      for (Index place = 0; place < length(forms); ++place) {
        MoveForms& form = move_forms_[line.first_move * packs_ + place];
        const Pack* pull = &pulls[place % packs_ * width_];
        Pack sum{};
        for (const Index element : line.elements) sum += pull[element] * *difference++;
        form.*g = sum;
        // A closed move stays so.
        form.*h = forms[place] + 0 * form.h;
      }
    }
  };
  fill(inverse.plain, &RunForms::l, &MoveForms::g, &MoveForms::h);
  if (!determinant_) fill(inverse.weighted, &RunForms::lp, &MoveForms::gp, &MoveForms::hp);
}

void MoveTable::replace(Index run, const Information::Inverse& inverse) {
  store(run);
  const Neighbourhood& around = *neighbourhood_;
  const Index pack = run / kLanes, lane = run % kLanes;
  const auto fill = [&](const Matrix& matrix, const VectorView& pull, Pack RunForms::* l, Pack MoveForms::* g,
                        Pack MoveForms::* h) {
    (run_forms_[pack].*l)[lane] = static_cast<float>(pull.head(width_).dot(around.values()));
    for (const Line& line : around.lines()) {
      const Index count = length(line.elements);
      Eigen::Array2d forms = Eigen::Array2d::Zero();
      for (Index option = 0; option < line.options; ++option) {
        const double* difference = &around.differences()(line.first_entry + option * count);
        if (count == 1) {
          forms.fill(matrix(line.elements[0], line.elements[0]) * *difference * *difference);
        } else if (option % 2 == 0) {
          forms = two_forms(matrix, line.elements, difference,
                            option + 1 < line.options ? difference + count : difference, pulled_);
        }
        if (!around.change(line.first_move + option)) continue;
        MoveForms& stored = move_forms_[(line.first_move + option) * packs_ + pack];
        (stored.*g)[lane] = static_cast<float>(sparse_dot(pull, line.elements, difference));
        (stored.*h)[lane] = static_cast<float>(forms(option % 2));
      }
    }
  };
  fill(inverse.plain, inverse.a.col(0), &RunForms::l, &MoveForms::g, &MoveForms::h);
  if (determinant_) return;
  weighted_ = inverse.q.col(0) + inverse.falls(0) / 2 * inverse.a.col(0);
  fill(inverse.weighted, weighted_, &RunForms::lp, &MoveForms::gp, &MoveForms::hp);
}

// Several packs at once, so that they share the loads of a and q and hide one another's latency.
template <bool kTrace, Index kPacks>
[[gnu::always_inline]] inline void MoveTable::update(Sweep& state, Index line_place, Index first_pack) {
  constexpr Index kColumns = kTrace ? 4 : 2;
  const Line& line = neighbourhood_->lines()[line_place];
  const Index count = length(line.elements);
  for (Index option = 0; option < line.options; ++option) {
    const Pack* difference =
        &differences_[line.first_entry * packs_ + (option * packs_ + first_pack) * count];
    std::array<std::array<Pack, kColumns>, kPacks> sums{};
    for (Index t = 0; t < count; ++t) {
      for (Index b = 0; b < kPacks; ++b) {
        for (Index c = 0; c < kColumns; ++c) sums[b][c] += difference[b * count + t] * gathered_[t][c];
      }
    }
    MoveForms* forms = &move_forms_[(line.first_move + option) * packs_ + first_pack];
#pragma GCC unroll 4
    for (Index b = 0; b < kPacks; ++b) {
      const auto& e = sums[b];
      const RunForms& run = run_forms_[first_pack + b];
      MoveForms& form = forms[b];
      const Pack f0 = state.sigma0 * e[0], f1 = state.sigma1 * e[1];
      const Pack g = form.g = form.g - f0 * run.along[0] - f1 * run.along[1];
      const Pack h = form.h = form.h - f0 * e[0] - f1 * e[1];
      const Pack rest = 1 - run.l;
      Pack gain = g * (2 + g) + h * rest;
      unsigned better = 0;
      if constexpr (kTrace) {
        form.gp -= e[0] * run.along[2] + e[1] * run.along[3] + e[2] * run.along[0] + e[3] * run.along[1];
        form.hp -= 2 * (e[0] * e[2] + e[1] * e[3]);
        const Pack ratio = 1 + gain;
        gain = (rest * form.hp + 2 * (1 + g) * form.gp - h * run.lp) / ratio;
        better = less_mask(Pack{} + state.best.gain, gain) & less_mask(Pack{} + kLeastRatio, ratio);
      } else {
        better = less_mask(Pack{} + state.best.gain, gain);
      }
      for (; better != 0; better &= better - 1) {
        const int lane = __builtin_ctz(better);
        state.offer({(first_pack + b) * kLanes + lane, line_place, line.first_move + option, gain[lane]},
                    line.direction);
      }
    }
  }
}

template <bool kTrace>
Move MoveTable::sweep(Sweep state) {
  constexpr Index kColumns = kTrace ? 4 : 2;
  constexpr Index kBlock = kTrace ? 2 : 4;
  for (Index pack = 0; pack < packs_; ++pack) {
    const Pack* elements = &elements_[pack * width_];
    std::array<Pack, 4> even{}, odd{};
    for (Index t = 0; t < width_; t += 2) {
      for (Index c = 0; c < kColumns; ++c) even[c] += elements[t] * columns_[t][c];
      if (t + 1 == width_) break;
      for (Index c = 0; c < kColumns; ++c) odd[c] += elements[t + 1] * columns_[t + 1][c];
    }
    RunForms& run = run_forms_[pack];
    auto& r = run.along;
    for (Index c = 0; c < kColumns; ++c) r[c] = even[c] + odd[c];
    run.l -= state.sigma0 * r[0] * r[0] + state.sigma1 * r[1] * r[1];
    if constexpr (kTrace) run.lp -= 2 * (r[0] * r[2] + r[1] * r[3]);
  }
  if constexpr (!kTrace) state.best.gain = kLeastRatio - 1;
  for (Index line = 0; line < length(neighbourhood_->lines()); ++line) {
    const Indices& elements = neighbourhood_->lines()[line].elements;
    for (Index t = 0; t < length(elements); ++t) gathered_[t] = columns_[elements[t]];
    Index pack = 0;
    for (; pack + kBlock <= packs_; pack += kBlock) update<kTrace, kBlock>(state, line, pack);
    for (; pack + 2 <= packs_; pack += 2) update<kTrace, 2>(state, line, pack);
    if (pack < packs_) update<kTrace, 1>(state, line, pack);
  }
  return state.best;
}

Move MoveTable::follow(const Information::Inverse& inverse, const Bans& bans) {
  for (Index c = 0; c < 2; ++c) {
    for (Index t = 0; t < width_; ++t) {
      columns_[t][c] = static_cast<float>(inverse.a(t, c));
      columns_[t][2 + c] = static_cast<float>(inverse.sigmas(c) * inverse.q(t, c));
    }
  }
  const Sweep state{static_cast<float>(inverse.sigmas(0)), static_cast<float>(inverse.sigmas(1)), &bans, {}};
  return determinant_ ? sweep<false>(state) : sweep<true>(state);
}

Move MoveTable::best(const Bans& bans) {
  std::fill(columns_.begin(), columns_.end(), std::array<float, 4>{});
  return determinant_ ? sweep<false>({0, 0, &bans, {}}) : sweep<true>({0, 0, &bans, {}});
}

}  // namespace phidesign
