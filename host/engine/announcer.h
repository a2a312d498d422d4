// Holds back what clients are to be told until the disk has it, and keeps it in order.
#pragma once

#include <deque>
#include <functional>

#include "host/engine/recorder.h"

namespace photorig {

class Announcer {
 public:
  explicit Announcer(EventLoop& loop) : announced_(loop) {}

  // `announce` runs after all that were added before it, once the receipt is settled.
  void add(Recorder::Receipt receipt, std::function<void()> announce);
  // For a recorder's progress.
  void announce_settled();
  // Returns when all so far has been announced.
  Task<> await_all();
  std::size_t waiting() const { return waiting_.size(); }

 private:
  struct Waiting {
    Recorder::Receipt receipt;
    std::function<void()> announce;
  };

  Signal announced_;
  std::deque<Waiting> waiting_;
  std::size_t count_ = 0;  // of those announced
};

}  // namespace photorig
