#include "host/daemon/rig_requests.h"

#include <limits>

#include "host/daemon/params.h"
#include "host/daemon/reports.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

About about_param(const Json& params, About about = {}) {
  for (const auto& [key, text] : kAboutKeys) {
    if (params.contains(key)) about.*text = text_param(params, key);
  }
  return about;
}

bool optional_flag(const Json& params, const char* name) {
  return params.contains(name) && flag_param(params, name);
}

SessionOrder session_param(const Json& params) {
  return {path_param(params, "session"), about_param(params),
          optional_flag(params, "pause_on_lost_cell")};
}

Task<TextDraft> submit(Engine& engine, const Json& params, bool new_session) {
  std::vector<SourceText> experiments = experiments_param(params);
  const std::size_t count = experiments.size();
  Task<RunReport> submission = new_session
                                   ? engine.run(std::move(experiments), session_param(params))
                                   : engine.queue(std::move(experiments));
  RunReport run = co_await std::move(submission);
  Json more = Json::object();
  more["first_experiment"] = run.jobs.size() - count + 1;
  co_return run_draft(std::move(run), std::move(more));
}

std::int64_t experiment_number(const Json& params) {
  return count_param(params, "experiment", std::numeric_limits<int>::max());
}

HandOrder flash_order(const Json& params) {
  const std::string source = params.contains("source") ? text_param(params, "source") : "led";
  if (source != "led" && source != "lamp") refuse_params(R"("source" must be "led" or "lamp")");
  if (source == "led") {
    return {HandOrder::Kind::kFlash, number_param(params, "level"),
            number_param(params, "width_ms") / 1000};
  }
  if (params.contains("level")) refuse_params(R"(the lamp takes no "level": the wedge sets it)");
  return {HandOrder::Kind::kLampFlash, 0, number_param(params, "width_ms") / 1000};
}

HandOrder hand_order(const std::string& method, const Json& params) {
  using Kind = HandOrder::Kind;
  const auto number = [&](const char* name) { return number_param(params, name); };
  if (method == "flash") return flash_order(params);
  if (method == "shutter") return {Kind::kShutter, flag_param(params, "open") ? 1.0 : 0.0};
  if (method == "wavelength") return {Kind::kWavelength, number("wavelength_nm")};
  if (method == "wedge") return {Kind::kWedge, number("density")};
  return {.kind = Kind::kLight,
          .value = number("level"),
          .flash_level = params.contains("flash_level") ? number("flash_level") : 0};
}

Task<> describe(Engine& engine, const Json& params) {
  About about;
  if (const Run* run = engine.latest_run()) {
    about = run->about;
    about.cell = run->cells.latest();
  }
  return engine.describe(about_param(params, std::move(about)));
}

Task<> new_cell(Engine& engine, const Json& params) {
  return engine.new_cell(params.contains("cell") ? text_param(params, "cell") : "",
                         optional_flag(params, "end_experiment"));
}

Task<> replace(Engine& engine, const Json& params) {
  return engine.replace(experiment_number(params), experiment_param(params));
}

Task<RunReport> open(Engine& engine, const Json& params) {
  return engine.open(session_param(params));
}

}  // namespace

bool is_by_hand(const std::string& method) {
  return method == "flash" || method == "light" || method == "shutter" || method == "wavelength" ||
         method == "wedge";
}

Task<TextDraft> carry_out_on_rig(Engine& engine, const std::string& method, const Json& params) {
  if (method == "run" || method == "queue") {
    co_return co_await submit(engine, params, method == "run");
  }
  if (method == "open") {
    RunReport run = co_await open(engine, params);
    co_return run_draft(std::move(run));
  }
  if (method == "close") {
    engine.close();
    co_await engine.settle();
  }
  if (method == "note") co_await engine.note(text_param(params, "text"));
  if (method == "describe") co_await describe(engine, params);
  if (method == "new_cell") co_await new_cell(engine, params);
  if (method == "reject" || method == "restore") {
    co_await engine.judge(counts_param(params, "sweeps"), method == "restore");
  }
  if (method == "replace") co_await replace(engine, params);
  if (method == "cancel") engine.cancel(experiment_number(params));
  if (method == "reorder") engine.reorder(counts_param(params, "experiments"));
  if (method == "criterion") engine.set_criterion(number_param(params, "value"));
  if (method == "confirm") engine.confirm();
  if (is_by_hand(method)) engine.order(hand_order(method, params));
  co_return status_draft(engine.status());
}

Json check_experiments(const Planner& planner, const Json& params) {
  Json reports = Json::array();
  for (const std::unique_ptr<Job>& job : planner.make_jobs(experiments_param(params), 1)) {
    const AnalysisSetup& setup = *job->setup;
    const StimulusPreview stimulus = preview_stimulus(*job->plan, setup.apparatus);
    reports.push_back({{"protocol", setup.experiment.method->protocol},
                       {"duration_s", job->planned_s},
                       {"conditions", setup.conditions.size()},
                       {"stimulus",
                        {{"time_s", stimulus.time_s},
                         {"level", stimulus.level},
                         {"shutter_open", stimulus.shutter_open}}}});
  }
  return {{"experiments", std::move(reports)}};
}

}  // namespace photorig
