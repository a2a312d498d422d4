// Ways for a coroutine to have work done without holding its own loop up.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "drivers/task.h"

namespace photorig {

// Each returns when the work is done, and passes its exception on.

// On a new thread.
Task<> on_other_thread(EventLoop& loop, std::function<void()> work);
// As a coroutine of `other`, which may be the same loop.
Task<> on_other_loop(EventLoop& loop, EventLoop& other, std::function<Task<>()> work);

// One thread, which does its work in the order given.
class WorkThread {
 public:
  explicit WorkThread(EventLoop& loop) : loop_(loop), thread_([this] { do_work(); }) {}
  // Finishes all that it was given.
  ~WorkThread();
  WorkThread(const WorkThread&) = delete;
  WorkThread& operator=(const WorkThread&) = delete;

  Task<> run(std::function<void()> work);
  // Returns at once. The work must not throw.
  void add(std::function<void()> work);

 private:
  void do_work();

  EventLoop& loop_;
  std::mutex mutex_;
  std::condition_variable wanted_;
  std::deque<std::function<void()>> waiting_;
  bool ending_ = false;
  std::thread thread_;
};

}  // namespace photorig
