#include "host/engine/run.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/errors.h"

namespace photorig {

namespace {

JobReport job_report(const Job& job, const std::vector<std::string>& cells) {
  JobReport report{job.setup, job.state, job.sweeps, job.rejected_sweeps};
  if (job.state == RunState::kQueued) report.remaining_s = job.planned_s;
  if (job.state == RunState::kRunning && job.plan) report.remaining_s = job.plan->remaining_s();
  report.cell = job.cell > 0 ? cells.at(static_cast<std::size_t>(job.cell - 1)) : cells.back();
  return report;
}

}  // namespace

Job::Job(AnalysisSetup its_setup, std::unique_ptr<Plan> its_plan)
    : setup(std::make_shared<AnalysisSetup>(std::move(its_setup))),
      plan(std::move(its_plan)),
      planned_s(plan ? plan->remaining_s() : 0),
      analysis(make_analysis(*setup)) {}

std::vector<Job*>::iterator Run::find_waiting(std::int64_t number) {
  const auto found = std::ranges::find(waiting, number, &Job::number);
  if (found == waiting.end()) throw InputError(fmt::format("experiment {} is not waiting", number));
  return found;
}

void Run::add_jobs(Jobs more) {
  for (std::unique_ptr<Job>& job : more) {
    recorder->add(
        [setup = job->setup](SessionWriter& file) { file.add_experiment(setup->stored()); });
    waiting.push_back(job.get());
    jobs.push_back(std::move(job));
  }
}

void Run::supersede(std::unique_ptr<Job> edited) {
  *find_waiting(edited->number()) = edited.get();
  recorder->add(
      [setup = edited->setup](SessionWriter& file) { file.add_experiment(setup->stored()); });
  jobs.at(static_cast<std::size_t>(edited->number() - 1)).swap(edited);
  superseded.push_back(std::move(edited));
}

void Run::on_impalement() {
  if (begun.empty() || begun.back()->cell != cells.count()) cell_began_s = clock_s();
}

void Run::add_stream(double rate_hz) const {
  recorder->add([first = next_sample, rate_hz, utc = utc_now()](SessionWriter& file) {
    file.add_stream(first, rate_hz, utc);
  });
}

void Run::take_up(Job& job) {
  if (const auto found = std::ranges::find(waiting, &job); found != waiting.end()) {
    waiting.erase(found);
  }
  job.cell = cells.count();
}

void Run::set_state(Job& job, RunState job_state) const {
  job.state = job_state;
  recorder->add([number = job.number(), text = word_of(job_state)](SessionWriter& file) {
    file.set_experiment_state(number, text);
  });
}

void Run::fail(const std::string& cause) {
  state = RunState::kFailed;
  if (failure.empty()) failure = cause;
}

JobReport Run::report(const Job& job) const { return job_report(job, cells.all()); }

RunReport Run::report() const {
  const std::vector<std::string> names = cells.all();
  RunReport report{.id = id,
                   .path = path,
                   .state = state,
                   .failure = failure,
                   .samples = next_sample - lost_samples,
                   .lost_samples = lost_samples,
                   .stays_open = stays_open,
                   .keeps_awake = awake && awake->holds(),
                   .about = about};
  report.about.cell = names.back();
  report.jobs.reserve(jobs.size());
  for (const std::unique_ptr<Job>& job : jobs) report.jobs.push_back(job_report(*job, names));
  return report;
}

Job& asked_job(const Run* run, std::optional<std::int64_t> number) {
  if (run == nullptr || run->jobs.empty()) throw StateError("nothing has been run yet");
  if (number) return *run->jobs.at(static_cast<std::size_t>(*number - 1));
  return run->begun.empty() ? *run->jobs.front() : *run->begun.back();
}

}  // namespace photorig
