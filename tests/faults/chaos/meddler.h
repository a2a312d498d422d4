// Someone who copies, reads and renames the session s.prig while it is recorded.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/faults/chaos/dice.h"
#include "tests/faults/support/handling.h"
#include "tests/faults/support/watched_daemon.h"

namespace photorig::test {

class Meddler {
 public:
  Meddler(std::uint64_t seed, const Lab& lab, WatchedDaemon& daemon)
      : dice_(~seed), lab_(lab), daemon_(daemon) {}

  // Returns what was done, if anything.
  std::string meddle();
  // Now and then renames the file, and waits for the recording to end by that.
  bool may_rename();
  bool has_ended_session() const { return name_ != kFirstName; }

  // Once the recorder has been stopped or killed. What is wrong with the session and its copies, a
  // line each.
  std::string audit(bool killed);

 private:
  static constexpr const char* kFirstName = "s.prig";

  void copy(const std::string& file, const std::string& to) const;
  bool is_closed();
  void order_in_vain();
  std::string audit_copy(const std::string& folder, const Reported& reported, bool is_warned) const;
  std::string audit_closed();
  std::string audit_killed();

  Dice dice_;
  const Lab& lab_;
  WatchedDaemon& daemon_;
  std::string name_ = kFirstName;
  std::vector<std::string> backups_;  // folders
  std::vector<std::unique_ptr<Database>> readers_;
};

}  // namespace photorig::test
