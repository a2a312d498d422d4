#include "tests/faults/chaos/meddler.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/analysed_session.h"
#include "protocols/errors.h"
#include "tests/faults/support/audit.h"
#include "tests/faults/support/watched_bench.h"

namespace photorig::test {

namespace fs = std::filesystem;

// By another process, since closing a file here would drop the readers' locks on it. The log may be
// gone by then.
void Meddler::copy(const std::string& file, const std::string& to) const {
  fs::create_directories(lab_.path(to).parent_path());
  lab_.start({"/bin/cp", file, to}).wait();
}

bool Meddler::is_closed() {
  daemon_.listen();
  return std::ranges::any_of(daemon_.events,
                             [](const Json& event) { return event["kind"] == "session_closed"; });
}

// The rig has none of these, so whatever state it is in, nothing may come of them.
void Meddler::order_in_vain() {
  const std::vector<std::pair<const char*, Json>> orders = {
      {"current", {{"current_na", -0.5}}},
      {"axis", {{"axis", "polariser"}, {"degrees", 45}}},
      {"light", {{"level", 0.5}, {"led", "uv"}}},
      {"flash", {{"level", 0.5}, {"width_ms", 100}, {"led", "uv"}}}};
  for (const auto& [method, params] : orders) {
    try {
      daemon_.call(method, params);
    } catch (const InputError&) {
      continue;
    } catch (const rpc::Error& error) {
      if (error.code == rpc::kWrongState) continue;
      throw;
    }
    throw std::runtime_error(fmt::format("{} was taken for a part that the rig lacks", method));
  }
}

std::string Meddler::meddle() {
  std::string what = dice_.one_of(
      {"", "copy file, then log", "copy log, then file", "copy file", "copy log to the last backup",
       "attach idle reader", "attach reader in transaction", "detach readers", "order by hand"});
  if (what.empty() || (what.ends_with("backup") && backups_.empty()) || is_closed()) return {};
  if (what == "order by hand") {
    order_in_vain();
  } else if (what == "detach readers") {
    readers_.clear();
  } else if (what.starts_with("attach")) {
    readers_.push_back(attach_reader(
        lab_.path(name_), what.ends_with("reader") ? Attached::kIdle : Attached::kInTransaction));
  } else {
    if (!what.ends_with("backup"))
      backups_.push_back(fmt::format("backup-{}", backups_.size() + 1));
    const std::string to = backups_.back() + "/s.prig";
    if (what.starts_with("copy log")) copy("s.prig-wal", to + "-wal");
    if (!what.ends_with("backup")) copy("s.prig", to);
    if (what.ends_with("log")) copy("s.prig-wal", to + "-wal");
  }
  return what;
}

bool Meddler::may_rename() {
  if (!dice_.one_in(5) || is_closed()) return false;
  name_ = "renamed.prig";
  fs::rename(lab_.path(kFirstName), lab_.path(name_));
  await("the end of the renamed session", [&] { return is_closed(); });
  return true;
}

std::string Meddler::audit_copy(const std::string& folder, const Reported& reported,
                                bool is_warned) const {
  const fs::path session = lab_.path(folder + "/s.prig");
  const auto before = files_in(lab_.path(folder));
  std::string findings = audit_session(session, reported);
  if (findings.empty()) {
    const SessionSummary summary = AnalysedSession(session).summary();
    if (is_warned && summary.warnings.empty() && summary.state == run_state::kCutOff) {
      findings = "it was never closed, and nothing is said of its log\n";
    }
  }
  if (files_in(lab_.path(folder)) != before) findings += "reading it changed the folder\n";
  return findings.empty() ? "" : fmt::format("{}: {}", folder, findings);
}

// The readers are still attached.
std::string Meddler::audit_closed() {
  std::string findings;
  for (const std::string& name : {name_, std::string(kFirstName)}) {
    for (const char* ending : {"-wal", "-shm"}) {
      if (exists(lab_.path(name + ending))) findings += name + ending + " is left behind\n";
    }
  }
  // Over each backup, where it may come to lie beside an earlier log.
  backups_.emplace_back("afterwards");
  for (const std::string& folder : backups_) {
    copy(name_, folder + "/s.prig");
    findings += audit_copy(folder, daemon_.reported, false);
  }
  return findings;
}

std::string Meddler::audit_killed() {
  copy(name_, "afterwards/s.prig");
  std::string findings = audit_copy("afterwards", {}, true);
  copy(name_ + "-wal", "afterwards/s.prig-wal");
  return findings + audit_copy("afterwards", daemon_.reported, false);
}

std::string Meddler::audit(bool killed) {
  if (!killed) await("the session's end", [&] { return !daemon_.listen() || is_closed(); });
  std::string findings = audit_session(lab_.path(name_), daemon_.reported);
  for (const std::string& folder : backups_) findings += audit_copy(folder, {}, true);
  return findings + (killed && !is_closed() ? audit_killed() : audit_closed());
}

}  // namespace photorig::test
