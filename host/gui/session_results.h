// What the window and the report show of a session, read from its file even while it is recorded.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/gui/figure.h"
#include "host/gui/tables.h"
#include "host/methods/analysed_session.h"

namespace photorig::gui {

struct LogEntry {
  double time_s = 0;
  Event event;
  std::string text;
};

struct SessionContents {
  SessionSummary summary;
  RigSources sources;
  std::vector<LogEntry> log;
  double length_s = 0;                // with the breaks
  std::vector<Span> breaks_s;         // in the connection to the board
  std::vector<double> cell_starts_s;  // of each of the summary's cells
};

SessionContents read_contents(AnalysedSession& session);

struct SweepEntry {
  std::int64_t number = 0;
  int condition = 0;
  std::string status;
  double start_s = 0;

  bool ok() const { return status == sweep_status::kOk; }
  bool operator==(const SweepEntry&) const = default;
};

// Response and light against time, each with its unit.
struct Traces {
  std::array<Series, kPairChannels> channels;
  std::array<std::string, kPairChannels> units;
};

// The recording between two times, as the extremes of each of `columns`. Lost samples and
// breaks in the connection are gaps.
Traces read_recording(AnalysedSession& session, Span time_s, std::int64_t columns);

struct ShownSweep {
  SweepEntry entry;
  Traces traces;  // from its start; empty unless it is all there
  Table average;  // of it alone, on the time axis of the averages
};

struct Results {
  ExperimentSummary experiment;
  SourceText settings;
  std::string unit;
  std::vector<std::string> named_fits;
  std::vector<std::string> conditions;  // what sets each apart, in words
  std::vector<SweepEntry> sweeps;
  Tables tables;
  std::vector<std::string> warnings;
  std::optional<ShownSweep> shown;

  std::string condition(int number) const;
  bool goes_on() const;
};

// Analyses each sweep once, however often a growing session is read.
class ResultsReader {
 public:
  struct Wanted {
    int experiment = 0;
    std::int64_t sweep = 0;                   // to show; 0 for the latest whole one
    std::optional<std::int64_t> most_sweeps;  // as far as a replay has come
  };

  Results read(AnalysedSession& session, const Wanted& wanted);
  // From any thread. A read that is under way, and every later one, throws.
  void abandon() { abandoned_ = true; }

 private:
  void catch_up(AnalysedSession& session, int experiment, const std::vector<Sweep>& sweeps,
                const std::vector<SweepEntry>& entries);

  std::unique_ptr<Analysis> analysis_;
  std::vector<SweepEntry> analysed_;
  std::vector<std::string> warnings_;
  std::atomic<bool> abandoned_ = false;
};

}  // namespace photorig::gui
