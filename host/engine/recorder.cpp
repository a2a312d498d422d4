#include "host/engine/recorder.h"

#include <fmt/format.h>

namespace photorig {
namespace {

constexpr std::chrono::milliseconds kCommitInterval{100};
constexpr std::size_t kMaxRunCodes = std::size_t{1} << 15;
// Over 20 minutes of two channels at 5 kHz, or 100 s of eight at 20 kHz. A disk that stalls for
// longer has failed.
constexpr std::size_t kMaxPendingCodes = std::size_t{1} << 24;

}  // namespace

void Recorder::Progress::fail(const std::string& cause) {
  if (!failure.empty()) return;
  failure = cause;
  if (hooks.on_failure) hooks.on_failure(failure);
  advance();
}

void Recorder::Progress::advance() {
  changed.notify();
  if (hooks.on_progress) hooks.on_progress();
}

Recorder::Recorder(EventLoop& loop, std::string name, std::unique_ptr<SessionWriter> writer,
                   std::size_t channels, Hooks hooks)
    : loop_(loop),
      name_(std::move(name)),
      writer_(std::move(writer)),
      channels_(channels),
      progress_(std::make_shared<Progress>(loop)),
      thread_([this] { write_batches(); }) {
  progress_->hooks = std::move(hooks);
}

Recorder::~Recorder() {
  {
    const std::lock_guard lock(mutex_);
    ending_ = true;
  }
  wanted_.notify_one();
  thread_.join();
}

void Recorder::add(Entry entry) {
  if (!failure().empty()) return;
  const std::lock_guard lock(mutex_);
  pending_.entries.push_back(std::move(entry));
}

void Recorder::add_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  if (!failure().empty()) return;
  std::unique_lock lock(mutex_);
  std::vector<Run>& runs = pending_.runs;
  if (runs.empty() || runs.back().codes.size() >= kMaxRunCodes ||
      runs.back().first + static_cast<SampleIndex>(runs.back().codes.size() / channels_) != first) {
    runs.push_back({first, {}});
  }
  runs.back().codes.insert(runs.back().codes.end(), codes.begin(), codes.end());
  pending_.codes += codes.size();
  unsaved_samples_ += static_cast<std::int64_t>(codes.size() / channels_);
  const bool stalled = pending_.codes > kMaxPendingCodes;
  lock.unlock();
  if (stalled) progress_->fail(fmt::format("cannot write {}: the disk does not keep up", name_));
}

double Recorder::stalled_s() const {
  const WallTime now = WallClock::now();
  return std::chrono::duration<double>(now - std::min(now, writing_since_.load())).count();
}

bool Recorder::is_far_behind() const {
  return failure().empty() &&
         static_cast<std::size_t>(unsaved_samples_) * channels_ > kMaxPendingCodes / 8;
}

Recorder::Receipt Recorder::save(std::string final_state) {
  Receipt receipt;
  receipt.progress_ = progress_;
  receipt.ticket_ = ++last_ticket_;
  {
    const std::lock_guard lock(mutex_);
    pending_.ticket = receipt.ticket_;
    if (!final_state.empty()) pending_.final_state = std::move(final_state);
  }
  wanted_.notify_one();
  return receipt;
}

Task<> Recorder::await_saved(std::shared_ptr<Progress> progress, Receipt receipt) {
  while (!receipt.settled()) co_await progress->changed.wait();
  if (!receipt.saved()) throw std::runtime_error(progress->failure);
}

void Recorder::write_batches() {
  try {
    for (bool last = false; !last;) {
      std::unique_lock lock(mutex_);
      wanted_.wait_for(lock, kCommitInterval, [this] { return ending_ || pending_.ticket != 0; });
      const Batch batch = std::exchange(pending_, {});
      last = ending_ || !batch.final_state.empty();
      lock.unlock();
      writing_since_ = WallClock::now();
      write(batch);
      writing_since_ = WallTime::max();
    }
  } catch (const std::exception& error) {
    run_on(loop_,
           [progress = progress_, cause = fmt::format("cannot write {}: {}", name_, error.what())] {
             progress->fail(cause);
           });
  }
}

void Recorder::write(const Batch& batch) {
  for (const Run& run : batch.runs) writer_->add_samples(run.first, run.codes);
  for (const Entry& entry : batch.entries) entry(*writer_);
  if (batch.final_state.empty()) {
    writer_->commit();
  } else {
    writer_->close(batch.final_state);
  }
  std::vector<std::string> warnings = writer_->take_warnings();
  if (!batch.final_state.empty()) writer_.reset();
  unsaved_samples_ -= static_cast<std::int64_t>(batch.codes / channels_);
  if (batch.ticket != 0 || !warnings.empty()) {
    run_on(loop_, [progress = progress_, ticket = batch.ticket, warnings = std::move(warnings)] {
      progress->written_ticket = std::max(progress->written_ticket, ticket);
      for (const std::string& text : warnings) {
        if (progress->hooks.on_warning) progress->hooks.on_warning(text);
      }
      progress->advance();
    });
  }
  if (writer_) writer_->fold_log_if_due();
}

}  // namespace photorig
