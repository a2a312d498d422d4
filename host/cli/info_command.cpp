#include <fmt/format.h>

#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/cli/recording_info.h"
#include "host/session/session_reader.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

bool is_shown(const Event& event) {
  return event.kind == "note" || event.kind == "fault" || event.kind == "new_cell";
}

Json info_json(SessionReader& session) {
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
  info["new_cells"] = Json::array();
  for (const ExperimentSummary& each : summary.experiments) {
    info["experiments"].push_back({{"experiment", each.number},
                                   {"name", each.name},
                                   {"protocol", each.protocol},
                                   {"state", each.state},
                                   {"sample_rate_hz", each.rate_hz},
                                   {"sweeps", each.sweeps},
                                   {"rejected_sweeps", each.rejected_sweeps}});
  }
  for (const Event& event : session.events()) {
    if (!is_shown(event)) continue;
    info[event.kind + "s"].push_back(
        {{"time_s", session.time_s(event.sample)}, {"utc", event.utc}, {"text", event.text}});
  }
  return info;
}

int info(const Arguments& arguments) {
  if (names_a_recording(arguments.text("SESSION"))) {
    print_recording_info(arguments.text("SESSION"), arguments.has("--json"));
    return kExitDone;
  }
  SessionReader session(arguments.text("SESSION"));
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line(info_json(session)));
    return kExitDone;
  }
  const SessionSummary& summary = session.summary();
  fmt::print("{}: {}\n", arguments.text("SESSION"), summary.state_text());
  fmt::print("begun {} by {}\n", summary.created_utc, summary.software);
  for (const auto& [key, text] : kAboutKeys) {
    if (!(summary.about.*text).empty()) fmt::print("{}: {}\n", key, summary.about.*text);
  }
  fmt::print("rig {}{}, {} board\n", summary.rig, summary.simulated ? " (simulated)" : "",
             summary.board.name);
  fmt::print("{} recorded: {} samples a channel, {} lost\n", duration_text(summary.duration_s),
             summary.samples, summary.lost_samples);
  for (const ExperimentSummary& each : summary.experiments) {
    fmt::print("experiment {}: {} ({}, {:g} Hz), {}, {} sweeps, {} left out\n", each.number,
               each.name, each.protocol, each.rate_hz, each.state, each.sweeps,
               each.rejected_sweeps);
  }
  for (const Event& event : session.events()) {
    if (!is_shown(event)) continue;
    fmt::print("{} at {:.1f} s: {}\n", event.kind, session.time_s(event.sample), event.text);
  }
  return kExitDone;
}

}  // namespace

Command info_command() {
  return {"info",
          "Show what a session holds",
          "Also works on a session that is still being recorded, or was cut off.",
          {kSessionOption, kJsonOption},
          info};
}

}  // namespace photorig
