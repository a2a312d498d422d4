#include "host/daemon/rig_requests.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/daemon/params.h"
#include "host/daemon/reports.h"
#include "host/engine/preview.h"
#include "host/session/kept_fits.h"

namespace photorig {
namespace {

using Kind = HandOrder::Kind;

constexpr std::size_t kLongestName = 200;

About amended(About about, message::About given) {
  for (const auto& [key, text] : kAboutKeys) about.*text = given.at(key).value_or(about.*text);
  return about;
}

SessionOrder session_order(const call::Open& open) {
  if (!open.session.starts_with('/') || open.session.find('\0') != std::string::npos) {
    refuse_params("\"session\" must be an absolute path");
  }
  return {open.session, amended({}, open.about), open.pause_on_lost_cell.value_or(false)};
}

// The text is not yet decoded.
SourceText source_of(call::ExperimentFile file) {
  return {file.name.value_or("experiment"), std::move(file.text)};
}

std::vector<SourceText> sources_in(const Json& params) {
  call::Queue queue = params_as<call::Queue>(params);
  std::vector<SourceText> sources;
  sources.reserve(queue.experiments.size());
  for (call::ExperimentFile& file : queue.experiments)
    sources.push_back(source_of(std::move(file)));
  return sources;
}

Task<TextDraft> submit(Engine& engine, const Json& params, bool new_session) {
  std::vector<SourceText> experiments = sources_in(params);
  Task<QueuedReport> submission =
      new_session ? engine.run(std::move(experiments), session_order(params_as<call::Open>(params)))
                  : engine.queue(std::move(experiments));
  QueuedReport queued = co_await std::move(submission);
  co_return session_draft(std::move(queued.session), queued.first_experiment);
}

// A refusal repeats the name. To the engine, none stands for the rig's first LED.
std::string signal_name(const char* key, const message::MaybeText& name) {
  if (name && (name->empty() || name->size() > kLongestName)) {
    refuse_params(fmt::format("\"{}\" must be a name of at most {} bytes", key, kLongestName));
  }
  return name.value_or("");
}

HandOrder flash_order(const call::Flash& flash) {
  const double width_s = flash.width_ms / 1000;
  if (flash.source == FlashSource::kLamp) {
    if (flash.level) refuse_params(R"(the lamp takes no "level": the wedge sets it)");
    if (flash.led) refuse_params(R"(a flash comes from the lamp or from an "led", not from both)");
    return {Kind::kLampFlash, 0, width_s};
  }
  if (!flash.level) refuse_params(R"("level" must be a number)");
  return {Kind::kFlash, *flash.level, width_s, 0, signal_name("led", flash.led)};
}

HandOrder hand_order(Verb verb, const Json& params) {
  switch (verb) {
    case Verb::kFlash:
      return flash_order(params_as<call::Flash>(params));
    case Verb::kShutter:
      return {Kind::kShutter, params_as<call::Shutter>(params).open ? 1.0 : 0.0};
    case Verb::kWavelength:
      return {Kind::kWavelength, params_as<call::Wavelength>(params).wavelength_nm};
    case Verb::kWedge:
      return {Kind::kWedge, params_as<call::Wedge>(params).density};
    case Verb::kCurrent:
      return {Kind::kCurrent, params_as<call::Current>(params).current_na};
    case Verb::kAxis: {
      const auto turn = params_as<call::Axis>(params);
      return {
          .kind = Kind::kAxis, .value = turn.degrees, .subject = signal_name("axis", turn.axis)};
    }
    default:
      const auto light = params_as<call::Light>(params);
      return {Kind::kLight, light.level, 0, light.flash_level.value_or(0),
              signal_name("led", light.led)};
  }
}

void hunt(Engine& engine, const Json& params) {
  const auto asked = params_as<call::Hunt>(params);
  signal_name("led", asked.led);
  engine.hunt(asked);
}

Task<> describe(Engine& engine, const Json& params) {
  if (const auto given = params_as<call::Describe>(params); given.old_cell) {
    if (!given.about.cell || params.size() > 2) {
      refuse_params(R"("old_cell" goes with "cell", the new name, and with no other key)");
    }
    return engine.rename_cell(*given.old_cell, *given.about.cell);
  }
  About about;
  if (const Run* run = engine.latest_run()) {
    about = run->about;
    about.cell = run->cells.latest();
  }
  return engine.describe(amended(std::move(about), params_as<call::Describe>(params).about));
}

Task<> note(Engine& engine, const Json& params) {
  return engine.note(params_as<call::Note>(params).text);
}

Task<> new_cell(Engine& engine, const Json& params) {
  const auto given = params_as<call::NewCell>(params);
  const std::string name = given.cell.value_or("");
  const bool ends_experiment = given.end_experiment.value_or(false);
  return given.experiments ? engine.new_cell(name, ends_experiment, sources_in(params))
                           : engine.new_cell(name, ends_experiment);
}

Task<> judge(Engine& engine, const Json& params, bool keep) {
  return engine.judge(params_as<call::Reject>(params).sweeps, keep);
}

Task<> keep_fit(Engine& engine, const Json& params) {
  const auto given = params_as<call::KeepFit>(params);
  return engine.keep_fit({static_cast<int>(given.experiment), signal_name("kind", given.kind),
                          signal_name("input", given.input)},
                         given.keep.value_or(true));
}

Task<> replace(Engine& engine, const Json& params) {
  auto given = params_as<call::Replace>(params);
  return engine.replace(given.experiment, source_of(std::move(given.file)),
                        given.keep_number.value_or(false));
}

Task<> move_marker(Engine& engine, const Json& params) {
  const auto given = params_as<call::MoveMarker>(params);
  return engine.move_marker({static_cast<int>(given.experiment), static_cast<int>(given.condition),
                             signal_name("input", given.input), signal_name("marker", given.marker),
                             given.time_ms});
}

Task<RunReport> open(Engine& engine, const Json& params) {
  return engine.open(session_order(params_as<call::Open>(params)));
}

}  // namespace

bool is_by_hand(Verb verb) {
  constexpr std::array kByHand = {Verb::kFlash, Verb::kLight,   Verb::kShutter, Verb::kWavelength,
                                  Verb::kWedge, Verb::kCurrent, Verb::kAxis};
  return std::ranges::count(kByHand, verb) > 0;
}

Task<TextDraft> carry_out_on_rig(Engine& engine, Verb verb, const Json& params) {
  if (verb == Verb::kRun || verb == Verb::kQueue) {
    co_return co_await submit(engine, params, verb == Verb::kRun);
  }
  if (verb == Verb::kOpen) {
    RunReport run = co_await open(engine, params);
    co_return session_draft(std::move(run), std::nullopt);
  }
  if (verb == Verb::kClose) {
    engine.close();
    co_await engine.settle();
  }
  if (verb == Verb::kSkip) co_await engine.skip();
  if (verb == Verb::kNote) co_await note(engine, params);
  if (verb == Verb::kDescribe) co_await describe(engine, params);
  if (verb == Verb::kNewCell) co_await new_cell(engine, params);
  if (verb == Verb::kReject || verb == Verb::kRestore) {
    co_await judge(engine, params, verb == Verb::kRestore);
  }
  if (verb == Verb::kKeepFit) co_await keep_fit(engine, params);
  if (verb == Verb::kReplace) co_await replace(engine, params);
  if (verb == Verb::kMoveMarker) co_await move_marker(engine, params);
  if (verb == Verb::kCancel) engine.cancel(params_as<call::Cancel>(params).experiment);
  if (verb == Verb::kReorder) engine.reorder(params_as<call::Reorder>(params).experiments);
  if (verb == Verb::kCriterion) engine.set_criterion(params_as<call::Criterion>(params).value);
  if (verb == Verb::kConfirm) engine.confirm();
  if (verb == Verb::kHunt) hunt(engine, params);
  if (is_by_hand(verb)) engine.order(hand_order(verb, params));
  co_return status_draft(engine.status());
}

message::Checked check_experiments(const Planner& planner, const Json& params) {
  const PlannedJobs planned = planner.make_jobs(sources_in(params), 1);
  message::Checked checked{.left_out = planned.left_out};
  for (const std::unique_ptr<Job>& job : planned.jobs) {
    const AnalysisSetup& setup = *job->setup;
    checked.experiments.push_back({setup.experiment.method->protocol, job->planned_s,
                                   std::ssize(setup.conditions),
                                   preview_of(*job->plan, setup.apparatus)});
  }
  return checked;
}

}  // namespace photorig
