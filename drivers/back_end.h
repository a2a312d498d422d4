// Compiles epochs for a board, in the protocol that they need, and refuses what it cannot play.
#pragma once

#include <memory>
#include <span>

#include "drivers/board.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

// Throws InputError, which names the key, if the board lacks what the rig file wires to it.
void check_rig_on_board(const Apparatus& apparatus);

class BackEnd {
 public:
  virtual ~BackEnd() = default;

  // Throws InputError if the board cannot play these, one after the other. No board need be at
  // hand.
  virtual void check(std::span<const Epoch> epochs) const = 0;
  // Leaves the board sampling at the apparatus's rate, and halted.
  virtual Task<> start(Board& board, SampleIndex first_sample) const = 0;
  // Each epoch takes one of the board's segments. False if the board has halted.
  virtual Task<bool> enqueue(Board& board, std::span<const Epoch> epochs) const = 0;
  virtual int protocol() const = 0;
};

// Protocol 1 wherever it will do, since only that dithers a coarse converter. Throws InputError if
// the board cannot serve the rig at that rate, or cannot stream.
std::shared_ptr<const BackEnd> back_end_for(const Apparatus& apparatus, bool streams = false);

}  // namespace photorig
