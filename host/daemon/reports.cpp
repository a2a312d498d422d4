#include "host/daemon/reports.h"

#include <unistd.h>

#include <cmath>

#include "host/engine/hand_order.h"
#include "host/methods/method.h"
#include "protocols/control/field_writer.h"
#include "protocols/control/message_lines.h"
#include "protocols/version.h"

namespace photorig {
namespace {

// What takes a millisecond or two to write.
constexpr std::size_t kFewRows = 2000;
constexpr std::size_t kFewJobs = 100;

bool is_long(const ResultsReport& results) { return results.tables->rows() > kFewRows; }
bool is_long(const RunReport& run) { return run.jobs.size() > kFewJobs; }

message::MaybeText unless_empty(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional(text);
}

std::optional<int> unless_zero(int number) {
  return number > 0 ? std::optional(number) : std::nullopt;
}

message::DeviceStates to_message(const DeviceStates& states) {
  message::DeviceStates told;
  for (const auto& [name, state] : states) told[name] = {state.value, state.confirmed};
  return told;
}

message::Light to_message(const LightReport& light) {
  return {light.dark, unless_empty(light.doubt), light.going_dark, unless_empty(light.standing)};
}

message::Abilities abilities_of(const Rig& rig, bool live) {
  message::Abilities can{.wavelength = live && rig.selector.device.present(),
                         .wavelengths_nm = rig.selector.device.wavelengths_nm,
                         .wedge = live && can_set_wedge(rig),
                         .shutter = live && rig.shutter.device.present(),
                         .light = live && rig.light.device.present(),
                         .light_wavelength_nm = rig.light.wavelength_nm,
                         .lamp = live && has_lamp(rig)};
  std::erase(can.wavelengths_nm, 0);
  for (const Method& method : methods()) {
    std::string part = method.lacks != nullptr ? method.lacks(rig) : "";
    if (!part.empty()) can.lacks[method.protocol] = std::move(part);
  }
  if (const WedgeSpec& wedge = rig.wedge; wedge.device.present()) {
    can.densities = {wedge.density(wedge.positions.back(), rig.light.wavelength_nm),
                     wedge.density(wedge.positions.front(), rig.light.wavelength_nm)};
  }
  return can;
}

void list_signals(const Apparatus& apparatus, message::Status& status) {
  const double top_code = std::ldexp(1.0, apparatus.board.adc_bits) - 1;
  for (const ChannelScale& scale : apparatus.channels) {
    status.inputs.push_back({scale.name, scale.unit, scale.value(0), scale.value(top_code)});
  }
  const Rig& rig = apparatus.rig;
  for (const LightSpec& led : rig.lights()) {
    if (!led.device.present()) continue;
    status.leds.push_back({led.name, led.wavelength_nm, led.max_level, led.photons_per_cm2_s});
  }
  if (rig.current) status.current = message::Current{rig.current->max_na};
  for (const AxisSpec& axis : rig.axes) {
    status.axes.push_back({axis.name, axis.min_deg, axis.max_deg});
  }
}

message::Experiment to_message(const JobReport& job) {
  const AnalysisSetup& setup = *job.setup;
  const Settings& settings = setup.experiment.settings;
  message::Experiment told{.number = setup.number,
                           .name = setup.experiment.source.name,
                           .protocol = setup.experiment.method->protocol,
                           .state = job.state,
                           .sample_rate_hz = setup.apparatus.rate_hz,
                           .sweeps = job.sweeps,
                           .rejected_sweeps = job.rejected_sweeps,
                           .remaining_s = job.remaining_s,
                           .cell = job.cell};
  if (settings.has("criteria")) told.criteria = settings.numbers("criteria");
  return told;
}

message::Experiment to_message(const ResultsReport& results) {
  message::Experiment told = to_message(results.job);
  told.tables = {results.tables, &results.tables->tables()};
  return told;
}

std::vector<message::Experiment> to_message(const std::vector<JobReport>& jobs) {
  std::vector<message::Experiment> told;
  told.reserve(jobs.size());
  for (const JobReport& job : jobs) told.push_back(to_message(job));
  return told;
}

message::Session to_message(const RunReport& run) {
  message::Session told{.run = run.id,
                        .path = run.path.string(),
                        .state = run.state,
                        .complete = run.state == RunState::kDone,
                        .failure = unless_empty(run.failure),
                        .samples = run.samples,
                        .lost_samples = run.lost_samples,
                        .experiments = to_message(run.jobs),
                        .stays_open = run.stays_open,
                        .keeps_awake = run.keeps_awake};
  for (const auto& [key, text] : kAboutKeys) told.about.at(key) = run.about.*text;
  return told;
}

message::Status to_message(const EngineStatus& status) {
  const double total_s = status.played_s + status.remaining_s;
  message::Status told{.state = status.activity,
                       .software = kSoftwareVersion,
                       .process = getpid(),
                       .rig = status.rig,
                       .board = status.apparatus.board.name,
                       .sample_rate_hz = status.apparatus.rate_hz,
                       .fault = unless_empty(status.fault),
                       .prompt = unless_empty(status.prompt),
                       .recording = status.recording,
                       .queue = to_message(status.waiting),
                       .elapsed_s = status.elapsed_s,
                       .saved_s = status.saved_s,
                       .remaining_s = status.remaining_s,
                       .progress = total_s > 0 ? status.played_s / total_s : 0.0,
                       .damaged_frames = status.damaged_frames,
                       .devices = to_message(status.instruments),
                       .bench = to_message(status.bench),
                       .criterion = status.criterion,
                       .busy_by_hand = status.busy_by_hand,
                       .can = abilities_of(status.apparatus.rig, !status.replay),
                       .replay = status.replay,
                       .cell_lost = status.cell_lost,
                       .light = to_message(status.light),
                       .hunt = status.hunt,
                       .cell_age_s = status.cell_age_s};
  if (status.run) told.session = to_message(*status.run);
  if (status.job) told.experiment = to_message(*status.job);
  list_signals(status.apparatus, told);
  const message::Input& input = told.inputs.at(kResponseChannel);
  const ResponseReport& watch = status.response;
  told.response = {input.unit,     watch.resting, watch.drift_per_min,
                   watch.clipping, input.lowest,  input.highest};
  return told;
}

message::Event to_message(const EventReport& report) {
  const Event& event = report.event;
  message::Event told{.kind_word = event.kind,
                      .text = event.text,
                      .run = unless_zero(report.run),
                      .experiment = unless_zero(event.experiment),
                      .sample = event.sample,
                      .utc = event.utc,
                      .value = event.value,
                      .confirmed = event.confirmed,
                      .light = to_message(report.light)};
  if (report.results) {
    told.fits_to_come = static_cast<int>(fits_to_come(*report.results).size());
    told.results = to_message(*report.results);
  }
  if (report.session) told.session = to_message(*report.session);
  return told;
}

}  // namespace

std::vector<std::string> fits_to_come(const ResultsReport& results) {
  if (results.job.state != RunState::kDone) return {};
  return fits_of(results.job.setup->experiment.settings);
}

TextDraft status_draft(EngineStatus status) {
  const bool slow = status.waiting.size() + (status.run ? status.run->jobs.size() : 0) > kFewJobs;
  return {
      [status = std::move(status)](std::string& text) { message::write(text, to_message(status)); },
      slow};
}

TextDraft session_draft(RunReport run, std::optional<int> first_experiment) {
  const bool slow = is_long(run);
  return {[run = std::move(run), first_experiment](std::string& text) {
            message::Session session = to_message(run);
            session.first_experiment = first_experiment;
            message::write(text, session);
          },
          slow};
}

TextDraft results_draft(ResultsReport results) {
  const bool slow = is_long(results);
  return {[results = std::move(results)](std::string& text) {
            message::write(text, message::Results{to_message(results), results.run,
                                                  results.job.setup->experiment.source.text});
          },
          slow};
}

TextDraft event_draft(EventReport report) {
  const bool slow =
      (report.results && is_long(*report.results)) || (report.session && is_long(*report.session));
  return {[report = std::move(report)](std::string& text) {
            message::append_notification(text, to_message(report));
          },
          slow};
}

TextDraft sweep_draft(SweepReport report) {
  const bool slow = is_long(report.results);
  return {[report = std::move(report)](std::string& text) {
            message::append_notification(
                text, message::SweepResult{to_message(report.results), report.results.run,
                                           report.sweep, report.condition, report.status});
          },
          slow};
}

}  // namespace photorig
