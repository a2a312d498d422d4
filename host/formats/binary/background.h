// Jobs that are done in their order on another thread, a batch at a time.
#pragma once

#include <functional>
#include <future>
#include <vector>

namespace photorig {

// One batch runs while the next is gathered, so no more than two are held. What a job throws comes
// out of a later call. The destructor waits for the batch that runs, and drops the other.
class Background {
 public:
  // `bytes` is what the job holds until it is done.
  void add(std::function<void()> job, std::size_t bytes) {
    batch_.push_back(std::move(job));
    bytes_ += bytes + kBytesOfAJob;
    if (bytes_ >= kBytesOfABatch) start_batch();
  }

  // Returns when all are done.
  void finish() {
    if (!batch_.empty()) start_batch();
    if (running_.valid()) running_.get();
  }

 private:
  static constexpr std::size_t kBytesOfAJob = 1024;
  static constexpr std::size_t kBytesOfABatch = std::size_t{1} << 19;

  void start_batch() {
    if (running_.valid()) running_.get();
    running_ = std::async(std::launch::async, [jobs = std::move(batch_)] {
      for (const std::function<void()>& job : jobs) job();
    });
    batch_.clear();
    bytes_ = 0;
  }

  std::vector<std::function<void()>> batch_;
  std::size_t bytes_ = 0;
  std::future<void> running_;
};

}  // namespace photorig
