#include "tests/faults/support/handling.h"

#include <sqlite3.h>

#include "host/session/held_file.h"
#include "tests/support/lab.h"

namespace photorig::test {

namespace fs = std::filesystem;

std::map<std::string, std::string> files_in(const fs::path& folder) {
  std::map<std::string, std::string> files;
  for (const auto& entry : fs::directory_iterator(folder)) {
    files[entry.path().filename()] = entry.is_regular_file() ? read_file(entry.path()) : "";
  }
  return files;
}

std::unique_ptr<Database> attach_reader(const fs::path& session, Attached how) {
  // So that it keeps its locks when another reader in this process lets go.
  auto held = std::make_shared<HeldFile>(hold_file(session));
  sqlite3* connection = nullptr;
  sqlite3_open_v2(session.c_str(), &connection, SQLITE_OPEN_READONLY, nullptr);
  auto reader = std::make_unique<Database>(connection, std::move(held));
  if (how == Attached::kInTransaction) reader->script("BEGIN");
  reader->script("SELECT count(*) FROM sweeps");
  return reader;
}

}  // namespace photorig::test
