#include "host/session/amendment.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <cerrno>
#include <cstring>

#include "host/session/cell_tables.h"
#include "host/session/opening.h"
#include "host/session/place.h"
#include "host/session/replacement.h"
#include "host/session/schema.h"
#include "host/session/session_reader.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

// Two changes at once would each replace the file, and one be lost. This is SQLite's own lock for a
// writer, so it keeps other programs out as well.
OwnedDescriptor take_turn(const fs::path& path) {
  for (;;) {
    OwnedDescriptor file(open(path.c_str(), O_RDWR | O_CLOEXEC));
    if (!file.is_open()) throw DatabaseError(std::strerror(errno));
    if (!lock_bytes(file, F_WRLCK, kFirstLockByte + 1, 1)) {
      throw DatabaseError("another program is changing it");
    }
    if (file.is_at(path)) return file;
  }
}

fs::path unused_name(const fs::path& path, std::string_view ending) {
  fs::path name = with_ending(path, ending);
  for (int number = 2; exists(symlink_status(name)); ++number) {
    name = with_ending(path, fmt::format("{}-{}", ending, number));
  }
  return name;
}

std::vector<fs::path> unused_beside(const OpenedSession& session) {
  std::vector<fs::path> files = {with_ending(session.path, kJournalEnding)};
  if (!session.uses_log) files.push_back(with_ending(session.path, kLogEnding));
  std::erase_if(files, [](const fs::path& file) { return !holds_anything(file); });
  return files;
}

// Nothing that might yet be of use is lost. Returns what the user should know of it.
std::vector<std::string> put_aside(const OpenedSession& session) {
  std::vector<std::string> said;
  if (session.lacks_end) {
    const fs::path kept = unused_name(session.path, ".as-found");
    if (link(session.path.c_str(), kept.c_str()) != 0) fs::copy_file(session.path, kept);
    said.push_back(fmt::format("the file is kept as it was in {}, in case its log turns up",
                               kept.filename().string()));
  }
  for (const fs::path& file : unused_beside(session)) {
    const fs::path kept = unused_name(file, ".unused");
    fs::rename(file, kept);
    said.push_back(fmt::format("{} has been put aside as {}", file.filename().string(),
                               kept.filename().string()));
  }
  return said;
}

Amended amend(const fs::path& path, const std::function<bool(Database&)>& change) {
  const OwnedDescriptor turn = take_turn(path_as_on_disk(path));
  const OpenedSession session = open_session(path);
  if (!session.orphan.empty()) {
    throw DatabaseError(fmt::format("the orphaned log {} fits it. Rename that to {} first",
                                    session.orphan.filename().string(),
                                    with_ending(session.path, kLogEnding).filename().string()));
  }
  Replacement replacement(*session.database, session.path);
  if (!change(replacement.draft())) return {false, session.warnings};
  if (session.lacks_end) {
    add_last_event(replacement.draft(),
                   {"recovered", "without its log, so the end of the recording may be missing"});
  }
  Amended amended{true, session.uses_log ? std::vector<std::string>() : session.warnings};
  for (const std::string& said : put_aside(session)) {
    amended.warnings.push_back(fmt::format("{}: {}", path.string(), said));
  }
  replacement.put_in_place();
  remove_log_of(session.path);
  return amended;
}

}  // namespace

void add_last_event(Database& draft, Event event) {
  event.sample = one_integer(
      draft, "SELECT first_sample + count FROM samples ORDER BY first_sample DESC LIMIT 1");
  event.utc = utc_now();
  insert_event(draft, event);
}

Amended amend_session(const fs::path& path, const std::function<bool(Database&)>& change) {
  const auto refusal = [&](std::string_view cause) {
    return InputError(fmt::format("{}: cannot change the session: {}", path.string(), cause));
  };
  const std::string process = SessionReader(path).summary().process;
  if (is_being_recorded(hold_file(path_as_on_disk(path)))) {
    throw InputError(fmt::format(
        "{}: the session is still being recorded, by process {}. Try again once it is closed",
        path.string(), process));
  }
  try {
    return amend(path, change);
  } catch (const DatabaseError& error) {
    throw refusal(error.what());
  } catch (const fs::filesystem_error& error) {
    throw refusal(error.code().message());
  }
}

Amended recover_session(const fs::path& path) {
  const SessionSummary summary = SessionReader(path).summary();
  if (const OpenedSession session = open_session(path);
      session.one_file && session.warnings.empty()) {
    return {false, summary.warnings};
  }
  return amend_session(path, [](Database&) { return true; });
}

Amended describe_session(const fs::path& path, const std::map<std::string, std::string>& facts) {
  return amend_session(path, [&](Database& draft) {
    const auto quoted = [](const std::string& text) {
      return text.empty() ? "not given" : fmt::format("\"{}\"", text);
    };
    std::map<std::string, std::string> before = read_meta(draft);
    bool changed = false;
    for (const auto& [key, text] : facts) {
      if (before[key] == text) continue;
      changed = true;
      set_meta(draft, key, text);
      add_last_event(draft, {"described", fmt::format("{} was {}, and is now {}", key,
                                                      quoted(before[key]), quoted(text))});
    }
    if (changed) update_cell_tables(draft);
    return changed;
  });
}

}  // namespace photorig
