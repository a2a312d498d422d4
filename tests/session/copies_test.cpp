// Sessions that were copied, renamed or backed up at any moment.
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "tests/session/known_session.h"

namespace photorig::test {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kPageBytes = 8192;

// Of ten sweeps, the last three are only in the log.
Moment killed_session(const Lab& lab) {
  const fs::path path = lab.path("killed.prig");
  KnownSession session(path);
  session.add_sweeps(7);
  session.add_sweeps_to_log_only(3);
  Moment moment(path);
  session.writer.reset();
  fs::remove(path);
  return moment;
}

// Root may write anywhere, so it becomes another user meanwhile.
class ReadOnlyFolder {
 public:
  explicit ReadOnlyFolder(fs::path folder) : folder_(std::move(folder)) {
    fs::permissions(folder_.parent_path(), fs::perms{0755});
    for (const auto& entry : fs::directory_iterator(folder_))
      fs::permissions(entry, fs::perms{0444});
    fs::permissions(folder_, fs::perms{0555});
    if (getuid() == 0) REQUIRE(seteuid(65534) == 0);
    CHECK(!std::ofstream(folder_ / "litter"));
  }
  ~ReadOnlyFolder() {
    if (seteuid(getuid()) != 0) std::abort();
    std::error_code ignored;
    fs::permissions(folder_, fs::perms::owner_all, ignored);
  }
  ReadOnlyFolder(const ReadOnlyFolder&) = delete;
  ReadOnlyFolder& operator=(const ReadOnlyFolder&) = delete;

 private:
  fs::path folder_;
};

}  // namespace

TEST_CASE("a finished file beside an earlier log is read whole, and the log is named as stale") {
  const Lab lab;
  KnownSession session(lab.path("s.prig"));
  session.add_sweeps_to_log_only(18);
  const Moment during(lab.path("s.prig"));
  session.add_sweeps(22);
  session.writer->close(run_state::kDone);
  const Found found =
      read_known(Moment(read_file(lab.path("s.prig")), during.log).put(lab.path("backup")));
  CHECK(found.sweeps == 40);
  CHECK(found.state == "done");
  CHECK_THAT(found.warnings, mentions("s.prig-wal is stale"));
}

TEST_CASE("a file and a log of any two moments give at least the file, and of one moment all") {
  const Lab lab;
  const fs::path path = lab.path("s.prig");
  KnownSession session(path);
  struct Copy {
    Moment moment;
    std::int64_t sweeps;
    std::int64_t in_file;
  };
  std::vector<Copy> copies;
  std::int64_t in_file = 0;
  for (int step = 1; step <= 12; ++step) {
    session.add_sweeps_to_log_only(1);
    copies.push_back({Moment(path), session.sweeps, in_file});
    if (step % 3 != 0) continue;
    session.fold_after(1s);
    in_file = session.sweeps;
    copies.push_back({Moment(path), in_file, in_file});
  }
  for (const Copy& file : copies) {
    CHECK(sweeps_by_sqlite(file.moment.put(lab.path("copy"))) == file.sweeps);
    for (const Copy& log : copies) {
      CAPTURE(file.sweeps, file.in_file, log.sweeps, log.in_file);
      const Found found =
          read_known(Moment(file.moment.file, log.moment.log).put(lab.path("copy")));
      CHECK(found.sweeps == (log.in_file == file.in_file ? log.sweeps : file.in_file));
      CHECK(found.state == "cut_off");
      CHECK_THAT(found.warnings, mentions("s.prig-wal"));
      if (log.in_file > file.in_file) CHECK_THAT(found.warnings, mentions("later than the file"));
    }
  }
}

TEST_CASE("a file that was copied while the log was folded in is read as far as it is whole") {
  const Lab lab;
  const fs::path path = lab.path("s.prig");
  KnownSession session(path);
  session.add_sweeps(GENERATE(1, 9));
  const std::int64_t sweeps_before = session.sweeps;
  const std::string before = read_file(path);
  session.add_sweeps_to_log_only(6);
  const std::string log = Moment(path).log;
  session.fold_after(1s);
  const std::string after = read_file(path);
  for (std::size_t at = kPageBytes; at < after.size(); at += kPageBytes) {
    CAPTURE(sweeps_before, at / kPageBytes);
    // The copy overtakes the fold, or the fold the copy.
    for (const std::string& torn :
         {after.substr(0, at) + before.substr(std::min(at, before.size())),
          before.substr(0, at) + after.substr(std::min(at, before.size()))}) {
      const Found alone = read_known(Moment(torn, "").put(lab.path("copy")));
      CHECK_THAT(alone.warnings, mentions("s.prig-wal is missing"));
      CHECK(alone.sweeps <= session.sweeps);
      if (torn.size() == after.size()) CHECK(alone.sweeps >= sweeps_before);
      CHECK(read_known(Moment(torn, log).put(lab.path("copy"))).sweeps == session.sweeps);
    }
  }
}

TEST_CASE("a log that is another session's, cut short or no log at all harms nothing") {
  const Lab lab;
  const Moment killed = killed_session(lab);
  const auto with_log = [&](const std::string& log) {
    return read_known(Moment(killed.file, log).put(lab.path("copy")));
  };
  CHECK(with_log(killed.log).sweeps == 10);
  CHECK_THAT(with_log(killed.log).warnings, mentions("3 of its 10 sweeps"));

  KnownSession other(lab.path("other.prig"));
  other.add_sweeps(7);
  other.add_sweeps_to_log_only(5);
  const Found foreign = with_log(Moment(lab.path("other.prig")).log);
  CHECK(foreign.sweeps == 7);
  CHECK_THAT(foreign.warnings, mentions("another session's"));

  const Found noise = with_log(std::string(50'000, 'x'));
  CHECK(noise.sweeps == 7);
  CHECK_THAT(noise.warnings, mentions("holds nothing that can be read"));

  for (std::size_t size = 1; size < killed.log.size(); size += 7001) {
    const Moment cut(killed.file, killed.log.substr(0, size));
    CHECK(with_log(cut.log).sweeps == sweeps_by_sqlite(cut.put(lab.path("plain"))));
  }
}

TEST_CASE("a killed session's file says that its log is missing, and which orphan fits it") {
  const Lab lab;
  const fs::path path = killed_session(lab).put(lab.path("day"));
  const fs::path renamed = lab.path("day/bee.prig");
  fs::rename(path, renamed);
  const Found found = read_known(renamed);
  CHECK(found.sweeps == 7);
  CHECK_THAT(found.warnings,
             mentions("bee.prig-wal is missing") && mentions("orphaned log s.prig-wal fits"));
  CHECK_THROWS_WITH(AnalysedSession(path), mentions("its log s.prig-wal is there"));
  CHECK_THROWS_WITH(AnalysedSession(lab.path("day/s.prig-wal")), mentions("the log of one"));

  const auto before = files_in(lab.path("day"));
  CHECK_THROWS_WITH(check_new_session_path(path), mentions("orphaned log s.prig-wal"));
  CHECK_THROWS_WITH(KnownSession(path), mentions("orphaned log s.prig-wal"));
  CHECK((files_in(lab.path("day")) == before));

  fs::rename(lab.path("day/s.prig-wal"), lab.path("day/bee.prig-wal"));
  CHECK(read_known(renamed).sweeps == 10);
  fs::create_symlink(renamed, lab.path("link.prig"));
  CHECK(read_known(lab.path("link.prig")).sweeps == 10);
}

TEST_CASE("a killed session opens in a read-only folder, with its log or without") {
  const Lab lab;
  Moment killed = killed_session(lab);
  const bool with_log = GENERATE(true, false);
  if (!with_log) killed.log.clear();
  const fs::path path = killed.put(lab.path("archive"));
  const ReadOnlyFolder archive(lab.path("archive"));
  CHECK(read_known(path).sweeps == (with_log ? 10 : 7));
}

}  // namespace photorig::test
