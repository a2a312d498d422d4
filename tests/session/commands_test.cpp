// run, info, describe and recover, on sessions in awkward places and states.
#include <unistd.h>

#include <csignal>

#include "tests/faults/checks.h"
#include "tests/session/known_session.h"

namespace photorig::test {
namespace {

std::string three_flashes(const Lab& lab) {
  return lab.write("e.toml",
                   "protocol = \"pulse\"\namplitudes = 0.1\nwidth_ms = 5\nsweep_ms = 50\n"
                   "adapt_s = 0\nrepeats = 3\n");
}

Words run_into(const Lab& lab, const std::string& session) {
  return {"photorig", "run",  three_flashes(lab), "--rig", "sim:bee-blue", "--speed", "max",
          "--out",    session};
}

// day/s.prig, with the last three of its ten sweeps only in its log unless it is closed.
void put_session(const Lab& lab, bool closed) {
  KnownSession session(lab.path("first.prig"));
  session.add_sweeps(7);
  session.add_sweeps_to_log_only(3);
  if (closed) session.writer->close(run_state::kDone);
  Moment(lab.path("first.prig")).put(lab.path("day"));
}

}  // namespace

TEST_CASE("a session is recorded and read in a folder named in Latin-1, or at a long path") {
  const std::string part(200, 'x');
  const std::string folder = GENERATE_COPY(std::string("M\xE4rz"), part + "/" + part + "/" + part,
                                           std::string("a?b#c%41"));
  const Lab lab;
  fs::create_directories(lab.path(folder));
  const std::string session = folder + "/s.prig";
  const Ended run = lab.start(run_into(lab, session)).wait();
  INFO(run.err);
  REQUIRE(run.status == 0);
  CHECK(lab.photorig({"describe", session, "--sex", "F"}).status == 0);
  CHECK(info(lab, session)["sex"] == "F");
  CHECK(info(lab, session)["experiments"][0]["sweeps"] == 3);
  CHECK(lab.photorig({"export", session, "--out", "tables"}).status == 0);
  CHECK(files_in(lab.path(folder)).size() == 1);
}

TEST_CASE("a name that a session cannot have is refused with the true cause") {
  const Lab lab;
  for (const auto& [name, cause] :
       {std::pair<std::string, std::string>("M\xE4rz.prig", "not UTF-8"),
        {std::string(248, 'x') + ".prig", "too long"}}) {
    const Ended run = lab.start(run_into(lab, name)).wait();
    CHECK(run.status == 2);
    CHECK_THAT(run.err, mentions(cause));
    CHECK(!exists(lab.path(name)));
  }
}

TEST_CASE("a folder in which SQLite can keep no log is refused, with what to do") {
  const Lab lab;
  fs::create_directory(lab.path("share"));
  lab.write("no-shared-memory", "");
  const Ended run = lab.start(on_disk(Disk::kFrail, run_into(lab, "share/s.prig"))).wait();
  CHECK(run.status == 2);
  CHECK_THAT(run.err, mentions("network") && mentions("own disk"));
  CHECK(fs::is_empty(lab.path("share")));
}

TEST_CASE("a network folder in which the log seems to work is warned of") {
  const Lab lab;
  lab.write("nfs", "");
  const Ended run = lab.start(on_disk(Disk::kFrail, run_into(lab, "s.prig"))).wait();
  CHECK(run.status == 0);
  CHECK_THAT(run.err, mentions("NFS") && mentions("own disk"));
}

TEST_CASE("the daemon keeps the file alone up with its log, even when no sweep ends") {
  const Lab lab;
  WatchedBench bench(lab, "", "1");
  WatchedDaemon daemon(lab);
  daemon.open();
  daemon.call("note", {{"text", "on the cornea"}});
  await("the note in the file alone",
        [&] { return read_file(lab.path("s.prig")).find("on the cornea") != std::string::npos; });
  CHECK(daemon.status()["recording"] == true);
}

TEST_CASE("a name is free again once file and log are moved, even if a reader is still attached") {
  const Lab lab;
  put_session(lab, false);
  const auto reader = attach_reader(lab.path("day/s.prig"), Attached::kInTransaction);
  fs::rename(lab.path("day/s.prig"), lab.path("old.prig"));
  const Ended refused = lab.start(run_into(lab, "day/s.prig")).wait();
  CHECK(refused.status == 2);
  CHECK_THAT(refused.err, mentions("orphaned log s.prig-wal"));
  fs::rename(lab.path("day/s.prig-wal"), lab.path("old.prig-wal"));
  CHECK(lab.start(run_into(lab, "day/s.prig")).wait().status == 0);
  CHECK(sweeps_by_sqlite(lab.path("day/s.prig")) == 3);
  CHECK(info(lab, "old.prig")["experiments"][0]["sweeps"] == 10);
}

TEST_CASE("info shows breaks and cells, and what follows a break at its true time") {
  const Lab lab;
  KnownSession session(lab.path("s.prig"));
  SessionWriter& writer = *session.writer;
  writer.add_event({.kind = "experiment_started", .experiment = 1});
  session.add_samples(2000);  // at 1 kHz
  writer.add_event({.kind = "fault", .sample = 2000, .utc = "2026-01-31T12:00:00.000Z"});
  writer.add_stream(2000, 1000);
  writer.add_event({.kind = "reconnected", .sample = 2000, .utc = "2026-01-31T12:00:15.000Z"});
  session.add_samples(1000);
  writer.add_event({.kind = "new_cell", .text = "second", .sample = 2500});
  writer.close(run_state::kDone);

  const Json said = info(lab);
  REQUIRE(said["breaks"].size() == 1);
  CHECK(said["breaks"][0]["time_s"].get<double>() == Approx(2));
  CHECK(said["breaks"][0]["duration_s"].get<double>() == Approx(15));
  CHECK(said["faults"][0]["time_s"].get<double>() == Approx(2));
  CHECK(said["new_cells"][0]["time_s"].get<double>() == Approx(17.5));
  CHECK(said["cells"] == Json::array({"first", "second"}));
  CHECK(said["experiments"][0]["cell"] == "first");
  CHECK(said["warnings"].empty());
  CHECK_THAT(lab.photorig({"info", "s.prig"}).out,
             mentions("break at 2.0 s: nothing was recorded for 15.0 s") &&
                 mentions("cells: first, second"));
}

TEST_CASE("describe adds and corrects, and keeps what was said before") {
  const Lab lab;
  put_session(lab, GENERATE(true, false));
  const auto describe = [&](Words words) {
    words.insert(words.begin(), {"describe", "day/s.prig"});
    const Ended ended = lab.photorig(words);
    INFO(ended.err);
    REQUIRE(ended.status == 0);
    return ended;
  };
  const Json state = info(lab, "day/s.prig")["state"];
  describe(
      {"--species", "Apis mellifera", "--subject-id", "bee-12", "--sex", "M", "--genotype", "wt"});
  describe({"--sex", "F", "--age", "P21D", "--genotype", ""});
  const Json said = info(lab, "day/s.prig");
  CHECK(said["experimenter"] == "Ada");
  CHECK(said["species"] == "Apis mellifera");
  CHECK(said["subject_id"] == "bee-12");
  CHECK(said["sex"] == "F");
  CHECK(said["age"] == "P21D");
  CHECK_THAT(said["genotype"].get<std::string>(), is_blank());
  CHECK(said["state"] == state);
  CHECK_THAT(lab.photorig({"info", "day/s.prig"}).out, mentions("sex was \"M\", and is now \"F\""));
  CHECK(read_known(lab.path("day/s.prig")).sweeps == 10);

  const auto before = files_in(lab.path("day"));
  CHECK(before.size() == 1);
  CHECK(Json::parse(describe({"--sex", "F", "--json"}).out)["age"] == "P21D");
  CHECK((files_in(lab.path("day")) == before));
}

TEST_CASE("describe stores what an archive would refuse, and warns of it") {
  const Lab lab;
  put_session(lab, true);
  const Ended vague = lab.photorig({"describe", "day/s.prig", "--sex", "F", "--age", "adult"});
  CHECK(vague.status == 0);
  CHECK_THAT(vague.err, mentions("DANDI") && mentions("\"adult\"") && !mentions("sex") &&
                            !mentions("species"));
  CHECK(info(lab, "day/s.prig")["age"] == "adult");
  CHECK_THAT(lab.photorig({"describe", "day/s.prig", "--age", "21 days"}).err, is_blank());
}

TEST_CASE("describe and recover refuse a session that is being recorded, and say by whom") {
  const Lab lab;
  const KnownSession session(lab.path("s.prig"));
  for (const Words& words :
       {Words{"describe", "s.prig", "--sex", "F"}, Words{"recover", "s.prig"}}) {
    const Ended ended = lab.photorig(words);
    CHECK(ended.status == 2);
    CHECK_THAT(ended.err, mentions("still being recorded, by process " + std::to_string(getpid())));
  }
}

TEST_CASE("describe leaves the session as it was if it is killed or the disk is full") {
  const Lab lab;
  put_session(lab, GENERATE(true, false));
  const auto before = files_in(lab.path("day"));
  const Words command = on_disk(Disk::kFrail, {"photorig", "describe", "day/s.prig", "--sex", "F"});
  lab.write("free-bytes", "0");
  CHECK_THAT(lab.start(command).wait().err, mentions("disk is full"));
  CHECK((files_in(lab.path("day")) == before));
  fs::remove(lab.path("free-bytes"));

  lab.write("hold-syncs", "");
  Process describe = lab.start(command);
  await("the first sync", [&] { return exists(lab.path("sync-held")); });
  describe.signal(SIGKILL);
  describe.wait();
  for (const auto& [name, bytes] : before) CHECK((read_file(lab.path("day/" + name)) == bytes));
  CHECK(lab.photorig({"describe", "day/s.prig", "--sex", "F"}).status == 0);
  CHECK(files_in(lab.path("day")).size() == 1);
}

TEST_CASE("recover makes a killed session one file, which any program reads whole") {
  const Lab lab;
  put_session(lab, false);
  CHECK_THAT(info(lab, "day/s.prig")["warnings"].dump(), mentions("photorig recover"));
  CHECK_THAT(lab.photorig({"recover", "day/s.prig"}).out, mentions("now one file, with 10 sweeps"));
  CHECK(files_in(lab.path("day")).size() == 1);
  CHECK(sweeps_by_sqlite(lab.path("day/s.prig")) == 10);
  const Found found = read_known(lab.path("day/s.prig"));
  CHECK(found.state == "cut_off");
  CHECK_THAT(found.warnings, is_blank());
  CHECK_THAT(lab.photorig({"recover", "day/s.prig"}).out, mentions("already"));
}

TEST_CASE("a change to a session never takes in a stale log, and never gives up a missing one") {
  const Lab lab;
  put_session(lab, false);
  const Moment killed(lab.path("day/s.prig"));
  REQUIRE(lab.photorig({"recover", "day/s.prig"}).status == 0);
  lab.write("day/s.prig-wal", killed.log);
  CHECK_THAT(lab.photorig({"reject", "day/s.prig", "2"}).err, mentions("s.prig-wal.unused"));
  CHECK((read_file(lab.path("day/s.prig-wal.unused")) == killed.log));
  CHECK(sweeps_by_sqlite(lab.path("day/s.prig")) == 10);

  Moment(killed.file, "").put(lab.path("day"));
  lab.write("day/old.prig-wal", killed.log);
  CHECK_THAT(lab.photorig({"recover", "day/s.prig"}).err, mentions("Rename that to s.prig-wal"));
  fs::remove(lab.path("day/old.prig-wal"));
  CHECK_THAT(lab.photorig({"recover", "day/s.prig"}).err, mentions("s.prig.as-found"));
  CHECK((read_file(lab.path("day/s.prig.as-found")) == killed.file));
  CHECK_THAT(info(lab, "day/s.prig")["warnings"].dump(), mentions("may be missing"));
}

}  // namespace photorig::test
