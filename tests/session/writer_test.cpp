// What the writer leaves on the disk, while it records and when it closes.
#include <sys/syscall.h>
#include <unistd.h>

#include "host/session/schema.h"
#include "tests/session/known_session.h"

namespace {
int syncs = 0;
}

// These stand in for the C library's, and count.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
extern "C" int fsync(int descriptor) {
  ++syncs;
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}
extern "C" int fdatasync(int descriptor) { return fsync(descriptor); }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

namespace photorig::test {
namespace {

using namespace std::chrono_literals;

fs::path file_alone(const Lab& lab) {
  return Moment(read_file(lab.path("day/s.prig")), "").put(lab.path("alone"));
}

fs::path in_new_folder(const Lab& lab) {
  fs::create_directory(lab.path("day"));
  return lab.path("day/s.prig");
}

}  // namespace

TEST_CASE("a sweep waits for one sync, even straight after a fold") {
  const Lab lab;
  KnownSession session(lab.path("s.prig"));
  for (int sweep = 0; sweep < 20; ++sweep) {
    syncs = 0;
    session.add_sweeps_to_log_only(1);
    CHECK(syncs == 1);
    session.fold_after(1s);
    CHECK(syncs == 3);
  }
}

TEST_CASE("the file alone is never a second behind, even when no sweep ends") {
  const Lab lab;
  KnownSession session(in_new_folder(lab));
  for (int tick = 0; tick < 30; ++tick) {
    session.add_samples(100);  // at 1 kHz
    session.writer->commit();
    // Just before a fold is when it is furthest behind, and the next 0.1 s are not committed yet.
    CHECK(session.samples + 100 - AnalysedSession(file_alone(lab)).summary().samples <= 1000);
    session.fold_after(100ms);
  }
  session.add_sweeps(3);
  CHECK(sweeps_by_sqlite(file_alone(lab)) == 3);
}

TEST_CASE("a reader holds the file back whole, is warned of, and lets it catch up") {
  const Lab lab;
  const fs::path path = in_new_folder(lab);
  KnownSession session(path);
  session.add_sweeps(4);
  session.add_sweeps_to_log_only(2);
  auto reader = attach_reader(path, Attached::kInTransaction);
  session.add_sweeps(3);
  CHECK(session.writer->take_warnings().empty());
  session.add_sweeps(20);
  CHECK(sweeps_by_sqlite(file_alone(lab)) == 4);
  const std::vector<std::string> warnings = session.writer->take_warnings();
  REQUIRE(warnings.size() == 1);
  CHECK_THAT(warnings[0], mentions("another program is reading") && mentions("s.prig-wal"));
  CHECK(AnalysedSession(path).summary().experiments.at(0).sweeps == 29);

  reader->script("COMMIT");
  session.add_sweeps(1);
  CHECK(sweeps_by_sqlite(file_alone(lab)) == 30);
}

TEST_CASE("a closed session is one file that holds everything, whoever was reading it") {
  const std::string who = GENERATE("nobody", "idle", "in a transaction", "photorig");
  CAPTURE(who);
  const Lab lab;
  const fs::path path = in_new_folder(lab);
  KnownSession session(path);
  fs::permissions(path, fs::perms{0640});
  session.add_sweeps(2);
  std::unique_ptr<Database> reader;
  std::optional<AnalysedSession> ours;
  if (who == "idle") reader = attach_reader(path, Attached::kIdle);
  if (who == "in a transaction") reader = attach_reader(path, Attached::kInTransaction);
  if (who == "photorig") ours.emplace(path);
  session.add_sweeps(3);
  session.add_sweeps_to_log_only(3);
  session.writer->close(run_state::kDone);
  CHECK(session.writer->take_warnings().empty());
  session.writer.reset();

  CHECK(files_in(lab.path("day")).size() == 1);
  CHECK(status(path).permissions() == fs::perms{0640});
  const Found found = read_known(file_alone(lab));
  CHECK(found.sweeps == 8);
  CHECK(found.state == "done");
  CHECK_THAT(found.warnings, is_blank());
  CHECK(sweeps_by_sqlite(file_alone(lab)) == 8);

  // The readers go on undisturbed, and leave nothing behind.
  if (reader) CHECK(one_integer(*reader, "SELECT count(*) FROM sweeps") == (who == "idle" ? 8 : 2));
  if (ours) CHECK(ours->sweep(2).codes.at(0) == 2);
  reader.reset();
  ours.reset();
  attach_reader(path, Attached::kIdle);
  CHECK(files_in(lab.path("day")).size() == 1);
  CHECK(read_known(path).sweeps == 8);
}

TEST_CASE("a live session whose index is deleted is read from its file, and closes whole") {
  const Lab lab;
  const fs::path path = in_new_folder(lab);
  KnownSession session(path);
  session.add_sweeps(2);
  session.add_sweeps_to_log_only(1);
  fs::remove(lab.path("day/s.prig-shm"));
  const Found found = read_known(path);
  CHECK(found.sweeps == 2);
  CHECK_THAT(found.warnings, mentions("s.prig-shm is not beside it"));
  CHECK(AnalysedSession(path, true).summary().experiments.at(0).sweeps == 3);
  session.writer->close(run_state::kDone);
  session.writer.reset();
  CHECK(read_known(path).sweeps == 3);
  CHECK(files_in(lab.path("day")).size() == 1);
}

TEST_CASE("a file that is renamed while it is recorded and read gets all, and spares other logs") {
  const Lab lab;
  const fs::path path = in_new_folder(lab);
  KnownSession session(path);
  session.add_sweeps(2);
  const auto reader = attach_reader(path, Attached::kInTransaction);
  session.add_sweeps(3);
  lab.write("day/bee.prig-wal", "the end of another session");
  fs::rename(path, lab.path("day/bee.prig"));
  CHECK_THROWS_WITH(session.add_sweeps(1), mentions("moved to") && mentions("bee.prig"));
  session.writer.reset();
  CHECK(read_known(lab.path("day/bee.prig")).sweeps == 6);
  CHECK(files_in(lab.path("day")).size() == 2);
  CHECK(read_file(lab.path("day/bee.prig-wal")) == "the end of another session");
}

}  // namespace photorig::test
