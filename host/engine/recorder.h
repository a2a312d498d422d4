// Writes a session on a thread of its own, so that a slow disk never keeps the board waiting.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "drivers/task.h"
#include "host/session/session_writer.h"

namespace photorig {

// All that is handed over reaches the disk in order, within a tenth of a second or so. Only its
// destruction can take long, and that may be left to another thread after detach().
class Recorder {
  struct Progress;

 public:
  using Entry = std::function<void(SessionWriter&)>;

  // They run on the loop.
  struct Hooks {
    // Some receipt may have been settled.
    std::function<void()> on_progress;
    std::function<void(std::string)> on_warning;
    // Once. After it, nothing more is written.
    std::function<void(const std::string&)> on_failure;
  };

  // Stands for all that had been handed over when it was given. An empty one stands for nothing.
  class Receipt {
   public:
    Receipt() = default;
    bool saved() const { return !progress_ || progress_->written_ticket >= ticket_; }
    // Saved, or never to be.
    bool settled() const { return saved() || !progress_->failure.empty(); }

   private:
    friend class Recorder;
    std::shared_ptr<Progress> progress_;
    std::int64_t ticket_ = 0;
  };

  Recorder(EventLoop& loop, std::string name, std::unique_ptr<SessionWriter> writer,
           std::size_t channels, Hooks hooks);
  ~Recorder();
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  void add(Entry entry);
  void add_samples(SampleIndex first, std::span<const std::uint16_t> codes);
  // Has all so far written at once.
  Receipt save() { return save(""); }
  // The same, and returns when it is on the disk. Throws if it cannot be.
  Task<> sync() { return await_saved(progress_, save()); }
  // The same, for the last time.
  Task<> close(std::string state) { return await_saved(progress_, save(std::move(state))); }
  // No hook is called after this.
  void detach() { progress_->hooks = {}; }

  std::int64_t unsaved_samples() const { return unsaved_samples_; }
  // For how long the write that is under way has lasted.
  double stalled_s() const;
  // Whether so much waits for the disk that no more should be played.
  bool is_far_behind() const;
  // Empty while all is well.
  const std::string& failure() const { return progress_->failure; }

 private:
  struct Run {
    SampleIndex first;
    std::vector<std::uint16_t> codes;
  };
  struct Batch {
    std::vector<Run> runs;
    std::vector<Entry> entries;
    std::size_t codes = 0;
    std::int64_t ticket = 0;
    std::string final_state;
  };
  // Touched on the loop only. It may outlive the recorder, in a receipt or a posted handler.
  struct Progress {
    explicit Progress(EventLoop& loop) : changed(loop) {}
    void fail(const std::string& cause);
    void advance();

    Signal changed;
    std::int64_t written_ticket = 0;
    std::string failure;
    Hooks hooks;
  };

  Receipt save(std::string final_state);
  static Task<> await_saved(std::shared_ptr<Progress> progress, Receipt receipt);
  void write_batches();
  void write(const Batch& batch);

  EventLoop& loop_;
  std::string name_;
  std::unique_ptr<SessionWriter> writer_;
  std::size_t channels_;
  std::shared_ptr<Progress> progress_;
  std::int64_t last_ticket_ = 0;
  std::atomic<std::int64_t> unsaved_samples_ = 0;
  std::atomic<WallTime> writing_since_ = WallTime::max();
  std::mutex mutex_;
  std::condition_variable wanted_;
  Batch pending_;
  bool ending_ = false;
  std::thread thread_;
};

}  // namespace photorig
