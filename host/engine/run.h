// A session that the engine holds open, and the experiments queued in it.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "host/engine/engine_status.h"
#include "host/engine/recorder.h"
#include "host/engine/stay_awake.h"
#include "host/session/cell_names.h"

namespace photorig {

struct Job {
  Job(AnalysisSetup its_setup, std::unique_ptr<Plan> its_plan);

  int number() const { return setup->number; }
  void count(bool sound) { ++(sound ? sweeps : rejected_sweeps); }

  const std::shared_ptr<const AnalysisSetup> setup;
  std::unique_ptr<Plan> plan;  // none in a replay
  const double planned_s;
  // In an engine, only the analysing thread touches it.
  std::shared_ptr<Analysis> analysis;
  RunState state = RunState::kQueued;
  int cell = 0;             // its number, once the job has left the queue
  std::int64_t sweeps = 0;  // that entered the results, and have been announced
  std::int64_t rejected_sweeps = 0;
};

using Jobs = std::vector<std::unique_ptr<Job>>;

struct Run {
  int id = 0;
  std::filesystem::path path;
  std::unique_ptr<Recorder> recorder;
  std::unique_ptr<StayAwake> awake;
  Jobs jobs;                  // by number
  std::vector<Job*> waiting;  // in playing order
  std::vector<Job*> begun;    // likewise
  Jobs superseded;            // by an edit. A request for their results may still be under way
  About about;
  CellNames cells;
  RunState state = RunState::kRunning;
  std::string failure;
  bool stays_open = false;  // when its experiments are over
  bool pauses_on_lost_cell = false;
  bool recording = false;  // the stream goes into it
  bool closing = false;    // nothing more may
  bool slow_disk_told = false;
  SampleIndex next_sample = 0;
  std::int64_t lost_samples = 0;
  std::int64_t last_sweep = 0;
  double elapsed_s = 0;
  double breaks_s = 0;
  double cell_began_s = 0;  // by clock_s()

  bool goes_on() const { return state == RunState::kRunning; }
  double clock_s() const { return elapsed_s + breaks_s; }
  void add_cell(std::string name) {
    cells.add(std::move(name));
    cell_began_s = clock_s();
  }
  // A cell on which nothing has been run is as old as the electrode's last entry.
  void on_impalement();
  void add_jobs(Jobs more);
  // Throws InputError unless the experiment of its number is waiting.
  void supersede(std::unique_ptr<Job> edited);
  // One that begins now, with the next sample.
  void add_stream(double rate_hz) const;
  // Throws InputError unless that experiment is waiting.
  std::vector<Job*>::iterator find_waiting(std::int64_t number);
  // Out of the queue, and onto the present cell.
  void take_up(Job& job);
  void set_state(Job& job, RunState job_state) const;
  // The first failure is the one that counts.
  void fail(const std::string& cause);

  JobReport report(const Job& job) const;
  RunReport report() const;
};

// The job whose results are asked for: by its number, or else the latest to begin. Throws
// StateError if there is none at all.
Job& asked_job(const Run* run, std::optional<std::int64_t> number);

}  // namespace photorig
