#pragma once

#include <algorithm>
#include <utility>

#include "base/types.hpp"

namespace phidesign {

// The swaps that are forbidden for now. It keeps a swap table's columns and slots closed while they are full,
// or while using them would undo a recent move.
template <class Table>
class TabuList {
 public:
  // `room` is how many more runs each column may have. The `blank` column, for no run, is never banned.
  TabuList(Table& table, Indices room, Index blank)
      : table_(&table),
        blank_(blank),
        room_(std::move(room)),
        column_ends_(room_.size()),
        slot_ends_(table.slots().size()) {
    for (Index column = 0; column < length(room_); ++column) table.set_column_open(column, room_[column] > 0);
  }

  void ban_column(Index column, Index moves) {
    if (column_ends_[column] <= now_) banned_.push_back(column);
    column_ends_[column] = now_ + moves + 1;
    table_->set_column_open(column, false);
  }

  // After a swap: the removed column stays out, and every copy of the added one stays in, for some moves.
  void record(Index added, Index removed, Index moves_in, Index moves_out) {
    ++room_[removed];
    if (--room_[added] == 0) table_->set_column_open(added, false);
    if (removed != blank_) ban_column(removed, moves_out);
    if (added == blank_) return;
    for (Index slot = 0; slot < length(slot_ends_); ++slot) {
      if (table_->slots()[slot] == added) slot_ends_[slot] = now_ + moves_in + 1;
    }
  }

  // Ends a move.
  void tick() {
    ++now_;
    for (Index slot = 0; slot < length(slot_ends_); ++slot)
      table_->set_slot_open(slot, slot_ends_[slot] <= now_);
    const auto lifted = [&](Index column) {
      if (column_ends_[column] > now_) return false;
      table_->set_column_open(column, room_[column] > 0);
      return true;
    };
    banned_.erase(std::remove_if(banned_.begin(), banned_.end(), lifted), banned_.end());
  }

 private:
  Table* table_;
  Index blank_;
  Indices room_, column_ends_, slot_ends_, banned_;
  Index now_ = 0;
};

}  // namespace phidesign
