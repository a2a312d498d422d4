#include "host/daemon/mail.h"

#include <sys/resource.h>

#include "host/engine/other_thread.h"

namespace photorig {

Task<> in_background(EventLoop& loop, std::function<void()> work) {
  return on_other_thread(loop, [work = std::move(work)] {
    setpriority(PRIO_PROCESS, 0, 10);  // on Linux, the thread's own
    work();
  });
}

void Mail::post(TextDraft draft, Delivery deliver) {
  ++waiting_;
  run_on(loop_, [this, letter = Letter{std::move(draft), std::move(deliver)}]() mutable {
    letters_.push_back(std::move(letter));
    if (letters_.size() == 1) deliver_short_ones();
  });
}

void Mail::deliver_short_ones() {
  while (!letters_.empty() && !letters_.front().draft.is_long) {
    std::string text;
    letters_.front().draft.append_to(text);
    deliver_first(std::move(text));
  }
  if (!letters_.empty()) spawn(loop_, write_long_one());
}

void Mail::deliver_first(std::string text) {
  letters_.front().deliver(std::move(text));
  letters_.pop_front();
  --waiting_;
  delivered_.notify();
}

Task<> Mail::write_long_one() {
  std::string text;
  const std::function<void()> write = [&text, &draft = letters_.front().draft] {
    std::exchange(draft, {}).append_to(text);
  };
  co_await in_background(loop_, write);
  deliver_first(std::move(text));
  deliver_short_ones();
}

Task<> Mail::await_all() {
  while (waiting_ > 0) co_await delivered_.wait();
}

}  // namespace photorig
