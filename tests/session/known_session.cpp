#include "tests/session/known_session.h"

#include <algorithm>
#include <fstream>

#include "host/session/schema.h"

namespace photorig::test {

KnownSession::KnownSession(const fs::path& path) {
  AnalysedSession source(source_path("tests/data/format-1.prig"));
  AnalysisSetup setup = source.setup(3);
  source.for_each_sweep(3, true, [&](const Sweep& sweep) { flash_ = sweep; });
  setup.number = flash_.experiment = 1;
  writer.emplace(path, source.rig_sources(), setup.apparatus);
  now_ = std::chrono::steady_clock::now();
  writer->describe({.experimenter = "Ada", .cell = "first"});
  writer->add_stream(0, setup.apparatus.rate_hz);
  writer->add_experiment(setup.stored());
  writer->commit();
}

void KnownSession::add_samples(std::int64_t count) {
  const std::vector<std::uint16_t> codes(static_cast<std::size_t>(count) * kPairChannels,
                                         static_cast<std::uint16_t>(sweeps));
  writer->add_samples(samples, codes);
  samples += count;
}

void KnownSession::add_sweeps_to_log_only(int count) {
  for (; count > 0; --count) {
    Sweep sweep = flash_;
    sweep.number = sweep.repeat = ++sweeps;
    sweep.first_sample = samples;
    sweep.first_segment = sweeps * std::ssize(sweep.epochs);
    writer->add_segments(sweep.first_segment, sweep.epochs);
    for (Mark mark : flash_.marks) {
      mark.segment += sweep.first_segment - flash_.first_segment;
      mark.sample += sweep.first_sample - flash_.first_sample;
      writer->add_mark(mark);
    }
    // Rows of many sizes, so that some share a page and some need several.
    add_samples(sweep.samples + sweeps % 5 * 600);
    writer->add_sweep(sweep);
    writer->commit();
  }
}

void KnownSession::fold_after(std::chrono::milliseconds time) {
  writer->fold_log_if_due(now_ += time);
}

void KnownSession::add_sweeps(int count) {
  for (; count > 0; --count) {
    add_sweeps_to_log_only(1);
    fold_after(std::chrono::seconds(1));
  }
}

Moment::Moment(const fs::path& session) : file(read_file(session)) {
  if (const fs::path path = session.string() + "-wal"; exists(path)) log = read_file(path);
}

fs::path Moment::put(const fs::path& folder) const {
  fs::remove_all(folder);
  fs::create_directories(folder);
  std::ofstream(folder / "s.prig", std::ios::binary) << file;
  if (!log.empty()) std::ofstream(folder / "s.prig-wal", std::ios::binary) << log;
  return folder / "s.prig";
}

Found read_known(const fs::path& session) {
  const auto before = files_in(session.parent_path());
  Found found;
  {
    AnalysedSession reader(session);
    found.state = reader.summary().state;
    for (const std::string& warning : reader.summary().warnings) found.warnings += warning + "\n";
    reader.for_each_sweep(1, true, [&](const Sweep& sweep) {
      REQUIRE(sweep.number == ++found.sweeps);
      REQUIRE(std::ranges::count(sweep.codes, sweep.number) == std::ssize(sweep.codes));
    });
  }
  REQUIRE((files_in(session.parent_path()) == before));
  return found;
}

std::int64_t sweeps_by_sqlite(const fs::path& session) {
  Database database(session);
  Rows check = database.query("PRAGMA integrity_check");
  if (!check.next() || check.text(0) != "ok") return -1;
  return one_integer(database, "SELECT count(*) FROM sweeps");
}

}  // namespace photorig::test
