#include "host/session/opening.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "host/session/connection.h"
#include "host/session/log_fit.h"
#include "host/session/place.h"
#include "host/session/salvage.h"
#include "host/session/schema.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

// Throws if it is there but cannot be read, since the session would then seem shorter than it is.
LoggedPages log_at(const fs::path& path) {
  return holds_anything(path) ? read_log(hold_file(path)) : LoggedPages();
}

// A log whose file has gone, and which fits this one: what renaming the file alone leaves.
fs::path find_orphan(const OpenedSession& session) {
  std::error_code unknown;
  for (const auto& entry : fs::directory_iterator(session.path.parent_path(), unknown)) {
    const std::string& log = entry.path().native();
    if (!log.ends_with(kLogEnding) || access(log.c_str(), R_OK) != 0) continue;
    if (fs::exists(log.substr(0, log.size() - kLogEnding.size()), unknown)) continue;
    if (fit_of(session.file, log_at(log)) == LogFit::kFits) return log;
  }
  return {};
}

std::string_view cause_of(LogFit fit) {
  switch (fit) {
    case LogFit::kOlder:
      return "is stale: it is older than the file";
    case LogFit::kLater:
      return "was copied later than the file, which lacks what came between";
    case LogFit::kForeign:
      return "is another session's";
    case LogFit::kMissing:
      return "holds nothing that can be read";
    default:
      return "does not fit the file: it is stale, another session's, or damaged";
  }
}

std::int64_t sweeps_in(Database& database) {
  return one_integer(database, "SELECT count(*) FROM sweeps");
}

std::string what_only_log_holds(const OpenedSession& session) try {
  const std::int64_t all = sweeps_in(*session.database);
  const std::int64_t missed = all - sweeps_in(*open_all_pages(session.file));
  return missed > 0 ? fmt::format(", with {} of its {} sweeps,", missed, all) : "";
} catch (const DatabaseError&) {
  return {};
}

// Opens the file alone, whose writer never finished it. Returns whether it was torn.
bool open_unfinished(OpenedSession& session, const FileHeader& header, const std::string& name) {
  const std::int64_t pages = session.file->size_bytes() / header.page_bytes;
  session.database = open_snapshot(
      session.file, {.page_bytes = header.page_bytes, .file_pages = std::min(header.pages, pages)});
  check_session_tables(*session.database, name);
  if (is_of_one_moment(*session.database)) return false;
  session.database = salvage(*open_all_pages(session.file));
  return true;
}

void open_at_rest(OpenedSession& session, const std::string& name) {
  // As one of SQLite's readers would, this keeps other programs from changing the file meanwhile.
  lock_bytes(*session.file, F_RDLCK, kFirstLockByte + 2, 510);
  const FileHeader header = read_file_header(*session.file);
  if (header.page_bytes == 0) {
    const bool is_log = read_log(session.file).page_bytes > 0;
    throw InputError(fmt::format("{}: this is not a photorig session{}", name,
                                 is_log ? ", but the log of one. Open its .prig file" : ""));
  }
  const auto warn = [&](const std::string& text) {
    session.warnings.push_back(fmt::format("{}: {}", name, text));
  };
  const fs::path log_path = with_ending(session.path, kLogEnding);
  const std::string log_name = log_path.filename();
  // A live log is written over at any moment, and is safe to read only through its index.
  const bool heeds_log = !session.live && holds_anything(log_path);
  const LoggedPages log = heeds_log ? log_at(log_path) : LoggedPages();
  const LogFit fit = fit_of(session.file, log);
  if (fit == LogFit::kFits) {
    session.database = open_snapshot(session.file, log);
    session.uses_log = true;
    return warn(fmt::format(
        "the end of the session{} is in its log {}, and not in the file itself. Keep the two "
        "together, or make them one file with `photorig recover`",
        what_only_log_holds(session), log_name));
  }

  const fs::path journal = with_ending(session.path, kJournalEnding);
  const bool has_journal = !session.live && holds_anything(journal);
  bool torn = false;
  if (header.keeps_log || has_journal) {
    torn = open_unfinished(session, header, name);
  } else {
    session.database = open_snapshot(session.file);
    check_session_tables(*session.database, name);
    session.one_file = true;
  }
  session.lacks_end =
      torn || (header.keeps_log && read_meta(*session.database)["state"] == run_state::kRunning);
  if (session.live && session.lacks_end) {
    return warn(fmt::format(
        "it is being recorded, but {} or {} is not beside it. What came last is not shown",
        log_name, with_ending(session.path, kLogIndexEnding).filename().string()));
  }
  if (heeds_log) {
    warn(fmt::format("the log {} {}. It was not used. {}", log_name, cause_of(fit),
                     session.lacks_end
                         ? "The end of the recording may be missing: copy the session again"
                         : "The file is whole without it, but other programs would apply it, so "
                           "delete it or put it aside with `photorig recover`"));
  }
  if (has_journal) {
    warn(fmt::format("{} is left of a change that was cut short. It was not used",
                     journal.filename().string()));
  }
  if (session.lacks_end) session.orphan = find_orphan(session);
  if (!session.orphan.empty()) {
    warn(
        fmt::format("its log {} is missing, and with it the end of the recording. The orphaned "
                    "log {} fits it: rename that to {}",
                    log_name, session.orphan.filename().string(), log_name));
  } else if (session.lacks_end && header.keeps_log && !heeds_log) {
    warn(
        fmt::format("the session was not closed, and its log {} is missing. If the file was "
                    "copied or renamed without it, the end of the recording is missing too: "
                    "fetch the log, or copy the session again",
                    log_name));
  }
  if (torn) {
    warn(
        fmt::format("the file was copied or cut off while it was being written, or is damaged. "
                    "It is read as far as it is whole, which is {} sweeps",
                    sweeps_in(*session.database)));
  }
}

// The recorder's own process has the index open, whatever became of its name.
bool has_live_log(const OpenedSession& session, bool is_writer) {
  std::error_code unknown;
  return session.live && read_file_header(*session.file).keeps_log &&
         exists(with_ending(session.path, kLogEnding), unknown) &&
         (is_writer || exists(with_ending(session.path, kLogIndexEnding), unknown));
}

OpenedSession find_session(const fs::path& given) {
  const fs::path path = path_as_on_disk(given);
  std::error_code error;
  if (const fs::path log = with_ending(path, kLogEnding);
      !exists(path, error) && holds_anything(log)) {
    throw InputError(
        fmt::format("{}: No such file, but its log {} is there. If the file was renamed or moved, "
                    "do the same to the log",
                    given.string(), log.filename().string()));
  }
  OpenedSession session{.path = canonical(path, error), .file = hold_file(path)};
  if (error) session.path = path;  // it has no name, as one that /dev/stdin leads to may not
  session.live = is_being_recorded(session.file);
  return session;
}

}  // namespace

// The file may be replaced at any moment, and its log removed. What was read is then read again.
OpenedSession open_session(const fs::path& path, bool is_writer) {
  for (int tries_left = 5;; --tries_left) {
    OpenedSession session = find_session(path);
    const bool shares_log = has_live_log(session, is_writer);
    try {
      if (shares_log) {
        session.database = connect_file(session.path, FileAccess::kRead);
        session.uses_log = true;
      } else {
        open_at_rest(session, path.string());
      }
      session.database->script("PRAGMA cell_size_check = ON; BEGIN");
      check_session_tables(*session.database, path.string());
      if (tries_left == 0 || session.file->is_at(session.path)) return session;
    } catch (const DatabaseError&) {
      if (tries_left == 0 || !shares_log) throw;
    }
  }
}

}  // namespace photorig
