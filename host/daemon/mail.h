// Carries what the rig's loop has to say to the clients' loop, and keeps it in order.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <string>

#include "drivers/task.h"

namespace photorig {

// A text yet to be written.
struct TextDraft {
  std::function<void(std::string& text)> append_to;
  // Then it is written on another thread, so that no `stop` waits for it.
  bool is_long = false;
};

// On a thread of low priority, which leaves the processor to the board's.
Task<> in_background(EventLoop& loop, std::function<void()> work);

class Mail {
 public:
  using Delivery = std::function<void(std::string text)>;

  explicit Mail(EventLoop& clients) : loop_(clients), delivered_(clients) {}

  // Any thread may call these two.
  void post(TextDraft draft, Delivery deliver);
  std::size_t waiting() const { return waiting_; }

  Task<> await_all();

 private:
  struct Letter {
    TextDraft draft;
    Delivery deliver;
  };

  void deliver_short_ones();
  void deliver_first(std::string text);
  Task<> write_long_one();

  EventLoop& loop_;
  Signal delivered_;
  std::deque<Letter> letters_;
  std::atomic<std::size_t> waiting_ = 0;
};

}  // namespace photorig
