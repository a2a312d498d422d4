// What the window and the report show of a session.
#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/formats/played_stimuli.h"
#include "host/gui/figure.h"
#include "host/methods/chosen_fits.h"

namespace photorig::gui {

using display::FitOutcome;
using display::Input;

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

// It differs whenever what is stored of the experiment would be shown otherwise, but not with each
// sweep of one that runs.
std::string version_of(const ExperimentSummary& experiment, const SessionContents& contents);

struct SweepEntry {
  std::int64_t number = 0;
  int condition = 0;
  std::string status;
  double start_s = 0;

  bool ok() const { return status == sweep_status::kOk; }
  bool operator==(const SweepEntry&) const = default;
};

// One input and the light against time, each with its unit.
struct Traces {
  std::array<Series, kPairChannels> channels;
  std::array<std::string, kPairChannels> units;
  std::string input = "response";
};

// The recording between two times, as the extremes of each of `columns`. Lost samples and
// breaks in the connection are gaps.
Traces read_recording(AnalysedSession& session, Span time_s, std::int64_t columns,
                      std::size_t channel = kResponseChannel);

struct ShownSweep {
  SweepEntry entry;
  Traces traces;  // from its start; empty unless it is all there
  Table average;  // of it alone, on the time axis of the averages
};

// Of one experiment, and one of the rig's inputs.
struct Results {
  ExperimentSummary experiment;
  SourceText settings;
  Presentation presentation;
  std::vector<Input> inputs;  // the response first
  std::size_t input = 0;      // of those
  std::size_t conditions = 0;
  std::vector<std::string> usual_fits;  // the method's running fit, and those that `settings` name
  std::vector<FitChoice> kept_fits;     // of all the session's experiments and inputs
  std::vector<SweepEntry> sweeps;
  display::Measured measured;
  Table played;  // which take() adds to the measured tables
  std::vector<std::string> warnings;
  std::optional<ShownSweep> shown;
  // Then `measured` is empty until take() is given the daemon's tables.
  bool awaits_daemon = false;

  bool goes_on() const;
  // The usual ones, and those of `kept` that are of this experiment and input.
  std::vector<FitChoice> fits_with(std::span<const FitChoice> kept) const;
  // The tables of all inputs.
  void take(const Tables& tables);
};

// Analyses an experiment as `export` does, and keeps that until its sweeps or markers change. One
// that a daemon is still analysing is left to the daemon.
class ResultsReader {
 public:
  struct Wanted {
    int experiment = 0;
    std::int64_t sweep = 0;                   // to show; 0 for the latest whole one
    std::size_t input = 0;                    // of Results::inputs
    std::optional<std::int64_t> most_sweeps;  // as far as a replay has come
    bool has_daemon = false;
  };

  Results read(AnalysedSession& session, const Wanted& wanted);
  // From any thread. A read that is under way, and every later one, throws.
  void abandon() { abandoned_ = true; }

 private:
  struct Analysed {
    int experiment = 0;
    std::vector<SweepEntry> sweeps;
    bool goes_on = false;
    std::ptrdiff_t marker_moves = 0;
    Tables tables;
    std::vector<std::string> warnings;
  };

  const Analysed& analysed(AnalysedSession& session, const Results& results);

  Analysed kept_;
  PlayedStimuli played_;
  std::atomic<bool> abandoned_ = false;
};

}  // namespace photorig::gui
