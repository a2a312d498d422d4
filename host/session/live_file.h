// A session's file and log while it is recorded: making them, keeping the file close behind the
// log, and leaving one file at the end.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "host/session/database.h"
#include "host/session/held_file.h"

namespace photorig {

class LiveFile {
 public:
  using Clock = std::chrono::steady_clock;

  // `begin` writes what the file must hold from the start. Throws InputError, and then leaves no
  // file behind.
  LiveFile(const std::filesystem::path& path, const std::function<void(Database&)>& begin);
  // A session that was not closed becomes one file if that is cheap.
  ~LiveFile();
  LiveFile(const LiveFile&) = delete;
  LiveFile& operator=(const LiveFile&) = delete;

  // Always in a transaction.
  Database& database() { return *database_; }
  void note_sweep() { has_unfolded_sweep_ = true; }

  // As SessionWriter has them.
  void commit();
  void fold_if_due(Clock::time_point now);
  void close(std::string_view state);
  std::vector<std::string> take_warnings() { return std::exchange(warnings_, {}); }

 private:
  void create(const std::function<void(Database&)>& begin);
  void begin_log_anew();
  bool drop_log();
  void replace_by_copy(const std::filesystem::path& path);
  void remove_own_log(const std::filesystem::path& path) const;
  bool is_fold_due(Clock::duration lag) const;
  [[noreturn]] void save_what_is_left();
  void warn(std::string_view text);

  std::filesystem::path path_;
  OwnedDescriptor file_;  // with a flock, by which readers tell a live session from a dead one
  OwnedDescriptor log_;
  std::unique_ptr<Database> database_;  // after those, so that it is closed first
  bool ended_ = false;
  std::vector<std::string> warnings_;

  std::int64_t log_number_ = 0;
  Clock::time_point folded_at_;
  Clock::duration fold_took_{};
  Clock::duration fold_before_took_{};
  int changes_when_folded_ = 0;
  bool has_unfolded_sweep_ = false;
  bool has_warned_of_lag_ = false;
};

}  // namespace photorig
