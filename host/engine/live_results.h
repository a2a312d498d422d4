// What becomes of a sweep. It goes to the disk and to its analysis at once. The plan waits for the
// analysis alone, and clients are told when both have it. The analyses run on a thread of their
// own.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/engine/cell_watch.h"
#include "host/engine/other_thread.h"
#include "host/engine/session_queue.h"
#include "host/session/markers.h"

namespace photorig {

class LiveResults {
 public:
  LiveResults(EventLoop& loop, SessionQueue& sessions, EngineObserver& observer)
      : loop_(loop), sessions_(sessions), observer_(observer), judging_(loop), analyst_(loop) {}

  // Passes on what the analysis has to say before the first sweep.
  Task<> begin(Run& run, Job& job);
  Task<Outcome> keep(Run& run, Job& job, Sweep arrived, CellWatch& cell);
  // Only a disk that hangs, or a bench far above real time, gets so far ahead that this waits.
  Task<> await_disk(Run& run);
  // The job's tables for display. Returns when its sweeps and last warnings have been told.
  Task<std::shared_ptr<const StoredTables>> sum_up(Run& run, Job& job);
  // A session's averages may fill gigabytes, which take a while to free.
  void discard(std::shared_ptr<Run> run);

  // Of the latest session.
  Task<ResultsReport> report(std::optional<std::int64_t> experiment, Detail detail);
  // Takes sweeps out of the open session's results, or puts them back.
  Task<> judge(std::vector<std::int64_t> sweeps, bool keep);
  Task<> move_marker(MarkerMove move);
  // No verdict is under way or begins while the pointer lasts.
  Task<std::shared_ptr<void>> hold_verdicts() { return judging_.take(); }

  std::int64_t sound_sweeps() const { return sound_sweeps_; }

 private:
  Task<std::shared_ptr<const StoredTables>> tables_of(Job& job, Detail detail,
                                                      std::size_t most_rows);
  Task<> analyse_again(Run& run, std::vector<Event> verdicts);

  EventLoop& loop_;
  SessionQueue& sessions_;
  EngineObserver& observer_;
  Turns judging_;
  // The sweeps that have come since analyses began to be made anew.
  std::optional<std::vector<std::shared_ptr<const Sweep>>> late_sweeps_;
  std::int64_t sound_sweeps_ = 0;
  WorkThread analyst_;
};

}  // namespace photorig
