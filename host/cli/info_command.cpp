#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/cli/recording_info.h"
#include "host/methods/analysed_session.h"
#include "host/session/outputs.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// The kinds of event that are shown, each with its list in JSON.
const std::map<std::string, std::string> kShown = {{"note", "notes"},
                                                   {"fault", "faults"},
                                                   {"new_cell", "new_cells"},
                                                   {"described", "descriptions"},
                                                   {"recovered", "recoveries"}};

// When each break began.
std::vector<std::pair<double, Break>> breaks_of(const AnalysedSession& session) {
  std::vector<std::pair<double, Break>> breaks;
  for (const Break& each : session.timeline().breaks()) {
    breaks.emplace_back(session.time_s(each.sample) - each.duration_s, each);
  }
  return breaks;
}

// A fault at the very sample of a break is its cause, and came before it.
double time_of(const Event& event, const AnalysedSession& session) {
  for (const auto& [time_s, each] : breaks_of(session)) {
    if (event.kind == "fault" && event.sample == each.sample) return time_s;
  }
  return session.time_s(event.sample);
}

// A session whose rig file cannot be read still has all the rest to tell.
std::optional<Apparatus> apparatus_of(AnalysedSession& session) try {
  return session.apparatus(session.stream_at(0).rate_hz);
} catch (const InputError& error) {
  print_warning(error.what());
  return std::nullopt;
}

void add_signals(AnalysedSession& session, Json& info) {
  const auto or_null = [](std::optional<double> value) { return value ? Json(*value) : Json(); };
  for (const char* list : {"channels", "outputs", "axes"}) info[list] = Json::array();
  for (const ChannelScale& each : session.summary().channels) {
    info["channels"].push_back(
        {{"channel", info["channels"].size()}, {"name", each.name}, {"unit", each.unit}});
  }
  const std::optional<Apparatus> apparatus = apparatus_of(session);
  if (!apparatus) return;
  for (const OutputScale& each : outputs_of(*apparatus)) {
    info["outputs"].push_back({{"output", each.output},
                               {"name", each.name},
                               {"unit", each.unit()},
                               {"wavelength_nm", or_null(each.wavelength_nm)},
                               {"photons_per_cm2_s", or_null(each.photons_per_cm2_s)}});
  }
  for (const AxisSpec& axis : apparatus->rig.axes) info["axes"].push_back(axis.name);
}

void print_signals(AnalysedSession& session) {
  std::vector<std::string> words;
  const auto print = [&](std::string_view title) {
    if (!words.empty()) fmt::print("{}: {}\n", title, fmt::join(words, ", "));
    words.clear();
  };
  for (const ChannelScale& each : session.summary().channels)
    words.push_back(fmt::format("{} ({})", each.name, each.unit));
  print("inputs");
  const std::optional<Apparatus> apparatus = apparatus_of(session);
  if (!apparatus) return;
  for (const OutputScale& each : outputs_of(*apparatus)) {
    words.push_back(each.wavelength_nm
                        ? fmt::format("{} ({:.0f} nm)", each.name, *each.wavelength_nm)
                        : fmt::format("{} ({})", each.name, each.unit()));
  }
  print("outputs");
  for (const AxisSpec& axis : apparatus->rig.axes) words.push_back(axis.name);
  print("axes");
}

Json info_json(AnalysedSession& session) {
  const SessionSummary& summary = session.summary();
  Json info = {{"complete", summary.complete()},
               {"state", summary.state},
               {"samples", summary.samples},
               {"lost_samples", summary.lost_samples},
               {"duration_s", summary.duration_s},
               {"board", summary.board.name},
               {"rig", summary.rig},
               {"simulated", summary.simulated},
               {"created_utc", summary.created_utc},
               {"software", summary.software},
               {"format_version", summary.format_version},
               {"experiments", Json::array()},
               {"notes", Json::array()},
               {"faults", Json::array()}};
  for (const auto& [key, text] : kAboutKeys) info[key] = summary.about.*text;
  for (const auto& [kind, list] : kShown) info[list] = Json::array();
  info["cells"] = summary.cells;
  info["breaks"] = Json::array();
  for (const auto& [time_s, each] : breaks_of(session)) {
    info["breaks"].push_back(
        {{"time_s", time_s}, {"duration_s", each.duration_s}, {"sample", each.sample}});
  }
  add_signals(session, info);
  info["damaged_sweeps"] = summary.damaged_sweeps;
  info["warnings"] = summary.warnings;
  for (const ExperimentSummary& each : summary.experiments) {
    info["experiments"].push_back({{"experiment", each.number},
                                   {"name", each.name},
                                   {"protocol", each.protocol},
                                   {"state", each.state},
                                   {"sample_rate_hz", each.rate_hz},
                                   {"sweeps", each.sweeps},
                                   {"rejected_sweeps", each.rejected_sweeps},
                                   {"cell", each.cell}});
  }
  for (const Event& event : session.events()) {
    if (!kShown.contains(event.kind)) continue;
    info[kShown.at(event.kind)].push_back(
        {{"time_s", time_of(event, session)}, {"utc", event.utc}, {"text", event.text}});
  }
  return info;
}

int info(const Arguments& arguments) {
  if (names_a_recording(arguments.text("SESSION"))) {
    print_recording_info(arguments.text("SESSION"), arguments.has("--json"));
    return kExitDone;
  }
  AnalysedSession session(arguments.text("SESSION"));
  const SessionSummary& summary = session.summary();
  for (const std::string& warning : summary.warnings) print_warning(warning);
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line(info_json(session)));
    return kExitDone;
  }
  fmt::print("{}: {}\n", arguments.text("SESSION"), summary.state_text());
  fmt::print("begun {} by {}\n", summary.created_utc, summary.software);
  for (const auto& [key, text] : kAboutKeys) {
    if (!(summary.about.*text).empty()) fmt::print("{}: {}\n", key, summary.about.*text);
  }
  fmt::print("rig {}{}, {} board\n", summary.rig, summary.simulated ? " (simulated)" : "",
             summary.board.name);
  print_signals(session);
  const std::size_t breaks = session.timeline().breaks().size();
  fmt::print("{} recorded: {} samples a channel, {} lost{}\n", duration_text(summary.duration_s),
             summary.samples, summary.lost_samples,
             breaks == 0 ? ""
                         : fmt::format(" besides {} in the connection",
                                       breaks == 1 ? "a break" : "breaks"));
  for (const auto& [time_s, each] : breaks_of(session)) {
    fmt::print("break at {:.1f} s: nothing was recorded for {:.1f} s\n", time_s, each.duration_s);
  }
  if (summary.cells.size() > 1) fmt::print("cells: {}\n", fmt::join(summary.cells, ", "));
  for (const ExperimentSummary& each : summary.experiments) {
    fmt::print("experiment {}: {} ({}, {:g} Hz), {}, {} sweeps, {} left out{}\n", each.number,
               each.name, each.protocol, each.rate_hz, each.state, each.sweeps,
               each.rejected_sweeps, each.cell.empty() ? "" : ", on " + each.cell);
  }
  for (const Event& event : session.events()) {
    if (!kShown.contains(event.kind)) continue;
    if (event.kind == "described" || event.kind == "recovered") {
      fmt::print("{} {}: {}\n", event.kind, event.utc, event.text);
    } else {
      fmt::print("{} at {:.1f} s: {}\n", event.kind, time_of(event, session), event.text);
    }
  }
  return kExitDone;
}

}  // namespace

Command info_command() {
  return {
      "info",
      "Show what a session holds",
      "Also works on a session that is still being recorded, or was cut off. It changes no file.",
      {kSessionOption, kJsonOption},
      info};
}

}  // namespace photorig
