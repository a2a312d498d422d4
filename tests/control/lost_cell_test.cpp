// A lost cell stays lost, from one experiment to the next.
#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

const std::string kFlashes =
    "protocol = \"pulse\"\namplitudes = 0.01\nwidth_ms = 5\nsweep_ms = 300\nadapt_s = 0\n"
    "repeats = 5\n";

}  // namespace

TEST_CASE("pulses after a scan that lost its cell are all flagged, and the run goes on") {
  const Lab lab;
  lab.write("scan.toml", quick_scan(2));
  lab.write("pulses.toml", kFlashes);
  lab.write("rig.toml", "simulation.faults.script = \"\"\"\n2.5 lose-cell\n\"\"\"");
  const Ended run = lab.photorig({"run", "scan.toml", "pulses.toml", "--rig", "rig.toml", "--out",
                                  "s.prig", "--speed", "max"});
  CHECK_THAT(run.err, mentions("cell seems lost"));
  lab.export_csv();
  const Csv pulses = rows_where(lab.table("sweeps"), "experiment", "2");
  CHECK(pulses.size() >= 5);
  CHECK(rows_where(pulses, "status", "cell_lost").size() == pulses.size());
  CHECK(lab.table("experiments").at(1).text("state") == "done");
}

TEST_CASE("a session that asks for it pauses at a lost cell, and its queue goes on with the next") {
  const Lab lab;
  WatchedBench bench(lab, "", "10");
  WatchedDaemon daemon(lab);
  daemon.call("open",
              {{"session", lab.path("s.prig")}, {"cell", "A"}, {"pause_on_lost_cell", true}});
  daemon.queue(quick_scan());
  daemon.queue(kFlashes);
  daemon.await_sweeps(2);
  bench.inject("lose-cell");
  CHECK(daemon.await_event("cell_lost")["text"] == "A");
  await("darkness", [&] { return daemon.status()["dark"] == true; });
  CHECK(daemon.status()["state"] == "paused");
  CHECK(daemon.status()["cell_lost"] == true);

  SECTION("whoever knows better can go on, and is not asked again") {
    daemon.call("resume");
    daemon.await_sweeps(2, "cell_lost");
    CHECK(daemon.said("cell_lost") == "A\n");
  }
  SECTION("a new cell ends the experiment, and gets those that wait") {
    const Json status = daemon.call("new_cell", {{"cell", "B"}, {"end_experiment", true}});
    CHECK(status["state"] == "paused");
    CHECK(status["cell_lost"] == false);
    daemon.call("resume");
    CHECK(daemon.await_event("experiment_finished")["results"]["cell"] == "A");
    const Json second = daemon.await_event("experiment_finished")["results"];
    CHECK(second["cell"] == "B");
    CHECK(second["sweeps"] == 5);
  }
}

TEST_CASE("a cell that is lost between experiments is lost until its potential is back") {
  const Lab lab;
  WatchedBench bench(lab, "", "10");
  WatchedDaemon daemon(lab);
  daemon.open();
  daemon.queue(kFlashes);
  daemon.await_event("experiment_finished");
  bench.inject("lose-cell 30");
  await("the loss", [&] { return daemon.status()["cell_lost"] == true; });
  daemon.queue(kFlashes);
  daemon.await_sweeps(1, "cell_lost");
  daemon.call("stop");
  await("the potential", [&] { return daemon.status()["cell_lost"] == false; });
  daemon.queue(kFlashes);
  daemon.await_sweeps(5);
}

}  // namespace photorig::test
