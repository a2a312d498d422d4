#include "host/daemon/reports.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>

#include "host/daemon/json_text.h"
#include "host/engine/hand_control.h"
#include "protocols/version.h"

namespace photorig {
namespace {

// What takes a millisecond or two to write.
constexpr std::size_t kFewRows = 2000;
constexpr std::size_t kFewJobs = 100;

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json number_or_null(std::optional<double> number) { return number ? Json(*number) : Json(); }

Json states_report(const DeviceStates& states) {
  Json report = Json::object();
  for (const auto& [name, state] : states) {
    report[name] = {{"value", state.value}, {"confirmed", state.confirmed}};
  }
  return report;
}

Json response_report(const ResponseReport& watch, const Apparatus& apparatus) {
  const ChannelScale scale = apparatus.channel(kResponseChannel);
  return {{"unit", scale.unit},
          {"resting", number_or_null(watch.resting)},
          {"drift_per_min", number_or_null(watch.drift_per_min)},
          {"clipping", watch.clipping},
          {"lowest", scale.value(0)},
          {"highest", scale.value(std::ldexp(1.0, apparatus.board.adc_bits) - 1)}};
}

// What may be done by hand.
Json abilities_report(const Rig& rig, bool live) {
  std::vector<double> filters_nm = rig.selector.device.wavelengths_nm;
  std::erase(filters_nm, 0);
  const WedgeSpec& wedge = rig.wedge;
  Json densities = Json::array();
  if (wedge.device.present()) {
    densities = {wedge.density(wedge.positions.back(), rig.light.wavelength_nm),
                 wedge.density(wedge.positions.front(), rig.light.wavelength_nm)};
  }
  return {{"wavelength", live && rig.selector.device.present()},
          {"wavelengths_nm", filters_nm},
          {"wedge", live && can_set_wedge(rig)},
          {"densities", std::move(densities)},
          {"shutter", live && rig.shutter.device.present()},
          {"light", live && rig.light.device.present()},
          {"light_wavelength_nm", rig.light.wavelength_nm},
          {"lamp", live && has_lamp(rig)}};
}

Json job_report(const JobReport& job) {
  const AnalysisSetup& setup = *job.setup;
  const Settings& settings = setup.experiment.settings;
  Json report = {{"experiment", setup.number},
                 {"name", setup.experiment.source.name},
                 {"protocol", setup.experiment.method->protocol},
                 {"state", job.state},
                 {"sample_rate_hz", setup.apparatus.rate_hz},
                 {"sweeps", job.sweeps},
                 {"rejected_sweeps", job.rejected_sweeps},
                 {"remaining_s", job.remaining_s},
                 {"cell", job.cell}};
  if (settings.has("criteria")) report["criteria"] = settings.numbers("criteria");
  return report;
}

Json jobs_report(const std::vector<JobReport>& jobs) {
  Json report = Json::array();
  for (const JobReport& job : jobs) report.push_back(job_report(job));
  return report;
}

Json run_report(const RunReport& run) {
  Json report = {{"run", run.id},
                 {"session", run.path.string()},
                 {"state", run.state},
                 {"complete", run.state == run_state::kDone},
                 {"failure", text_or_null(run.failure)},
                 {"samples", run.samples},
                 {"lost_samples", run.lost_samples},
                 {"experiments", jobs_report(run.jobs)},
                 {"stays_open", run.stays_open},
                 {"keeps_awake", run.keeps_awake}};
  for (const auto& [key, text] : kAboutKeys) report[key] = run.about.*text;
  return report;
}

Json status_report(const EngineStatus& status) {
  const double total_s = status.played_s + status.remaining_s;
  Json report = {{"state", name_of(status.activity)},
                 {"software", kSoftwareVersion},
                 {"process", getpid()},
                 {"rig", status.rig},
                 {"board", status.apparatus.board.name},
                 {"sample_rate_hz", status.apparatus.rate_hz},
                 {"fault", text_or_null(status.fault)},
                 {"prompt", text_or_null(status.prompt)},
                 {"recording", status.recording},
                 {"session", status.run ? run_report(*status.run) : Json()},
                 {"experiment", status.job ? job_report(*status.job) : Json()},
                 {"queue", jobs_report(status.waiting)},
                 {"elapsed_s", status.elapsed_s},
                 {"saved_s", status.saved_s},
                 {"remaining_s", status.remaining_s},
                 {"progress", total_s > 0 ? status.played_s / total_s : 0.0},
                 {"damaged_frames", status.damaged_frames},
                 {"devices", states_report(status.instruments)},
                 {"bench", states_report(status.bench)},
                 {"response", response_report(status.response, status.apparatus)},
                 {"criterion", number_or_null(status.criterion)},
                 {"busy_by_hand", status.busy_by_hand},
                 {"can", abilities_report(status.apparatus.rig, !status.replay)},
                 {"replay", status.replay},
                 {"cell_lost", status.cell_lost}};
  report.update(light_report(status.light));
  return report;
}

void append_nested(std::string& text, const Json& object, std::string_view key,
                   const std::function<void(std::string&)>& append_member) {
  text += rpc::to_text(object);
  text.pop_back();
  text += fmt::format(R"({}"{}":)", object.empty() ? "" : ",", key);
  append_member(text);
  text += '}';
}

}  // namespace

Json light_report(const LightReport& light) {
  return {{"dark", light.dark},
          {"light_doubt", text_or_null(light.doubt)},
          {"going_dark", light.going_dark}};
}

TextDraft plain_draft(Json value) {
  return {[value = std::move(value)](std::string& text) { text += rpc::to_text(value); }};
}

TextDraft nested_draft(Json object, const char* key, TextDraft member) {
  return {[object = std::move(object), key, append = std::move(member.append_to)](
              std::string& text) { append_nested(text, object, key, append); },
          member.is_long};
}

TextDraft results_draft(ResultsReport results, Json more) {
  const bool is_long = results.tables->rows() > kFewRows;
  return {[results = std::move(results), more = std::move(more)](std::string& text) {
            Json report = job_report(results.job);
            report.update(more);
            append_nested(text, report, "tables",
                          [&](std::string& into) { append_tables(into, *results.tables); });
          },
          is_long};
}

TextDraft run_draft(RunReport run, Json more) {
  const bool is_long = run.jobs.size() > kFewJobs;
  return {[run = std::move(run), more = std::move(more)](std::string& text) {
            Json report = run_report(run);
            report.update(more);
            text += rpc::to_text(report);
          },
          is_long};
}

TextDraft status_draft(EngineStatus status) {
  const bool is_long =
      status.waiting.size() + (status.run ? status.run->jobs.size() : 0) > kFewJobs;
  return {[status = std::move(status)](std::string& text) {
            text += rpc::to_text(status_report(status));
          },
          is_long};
}

}  // namespace photorig
