#include "host/engine/other_thread.h"

namespace photorig {
namespace {

// Work that is done elsewhere, as the loop that waits for it sees it.
class Errand : public std::enable_shared_from_this<Errand> {
 public:
  explicit Errand(EventLoop& loop) : loop_(loop), changed_(loop) {}

  // These two may be called from any thread.
  void end(std::exception_ptr failure) {
    run_on(loop_, [self = shared_from_this(), failure = std::move(failure)] {
      self->over_ = true;
      self->failure_ = failure;
      self->changed_.notify();
    });
  }
  void carry_out(const std::function<void()>& work) {
    std::exception_ptr failure;
    try {
      work();
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
    end(std::move(failure));
  }

  Task<> await_end() {
    while (!over_) co_await changed_.wait();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  EventLoop& loop_;
  Signal changed_;
  std::exception_ptr failure_;
  bool over_ = false;
};

}  // namespace

Task<> on_other_thread(EventLoop& loop, std::function<void()> work) {
  const auto errand = std::make_shared<Errand>(loop);
  const std::jthread thread([&] { errand->carry_out(work); });
  co_await errand->await_end();
}

Task<> on_other_loop(EventLoop& loop, EventLoop& other, std::function<Task<>()> work) {
  const auto errand = std::make_shared<Errand>(loop);
  run_on(other, [&other, &work, errand] {
    spawn(other, work(), [errand](const std::exception_ptr& failure) { errand->end(failure); });
  });
  co_await errand->await_end();
}

WorkThread::~WorkThread() {
  {
    const std::lock_guard lock(mutex_);
    ending_ = true;
  }
  wanted_.notify_one();
  thread_.join();
}

Task<> WorkThread::run(std::function<void()> work) {
  const auto errand = std::make_shared<Errand>(loop_);
  add([errand, work = std::move(work)] { errand->carry_out(work); });
  co_await errand->await_end();
}

void WorkThread::add(std::function<void()> work) {
  {
    const std::lock_guard lock(mutex_);
    waiting_.push_back(std::move(work));
  }
  wanted_.notify_one();
}

void WorkThread::do_work() {
  for (;;) {
    std::unique_lock lock(mutex_);
    wanted_.wait(lock, [this] { return ending_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    const std::function<void()> work = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    work();
  }
}

}  // namespace photorig
