#include "host/engine/announcer.h"

namespace photorig {

void Announcer::add(Recorder::Receipt receipt, std::function<void()> announce) {
  waiting_.push_back({std::move(receipt), std::move(announce)});
  announce_settled();
}

void Announcer::announce_settled() {
  while (!waiting_.empty() && waiting_.front().receipt.settled()) {
    const std::function<void()> announce = std::move(waiting_.front().announce);
    waiting_.pop_front();
    announce();
    ++count_;
    announced_.notify();
  }
}

Task<> Announcer::await_all() {
  for (const std::size_t end = count_ + waiting_.size(); count_ < end;) co_await announced_.wait();
}

}  // namespace photorig
