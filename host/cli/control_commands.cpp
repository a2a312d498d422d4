// The commands that pass one request to the running daemon.
#include <fmt/format.h>
#include <unistd.h>

#include <thread>

#include "host/cli/all_rigs.h"
#include "host/cli/command.h"
#include "host/cli/hunt_command.h"
#include "host/cli/number_argument.h"
#include "host/cli/output.h"
#include "host/cli/rename_command.h"
#include "host/cli/run_session.h"
#include "host/client/client.h"
#include "host/recipes/shipped.h"
#include "protocols/errors.h"
#include "protocols/text/source_text.h"

namespace photorig {
namespace {

constexpr std::chrono::milliseconds kHandPoll{20};

// Only for a rig that has more than one light and two inputs.
std::string signal_lines(const message::Status& status) {
  std::string lines;
  const auto list = [&lines](const char* title, const auto& all, const auto& words) {
    for (const auto& each : all) {
      lines += &each == &all.front() ? fmt::format("{}: ", title) : ", ";
      lines += words(each) + (&each == &all.back() ? "\n" : "");
    }
  };
  const auto reading = [&](const std::string& name, const char* unit) {
    const std::optional<double> value = status.on_bench(name);
    return value ? fmt::format("{:.4g} {}", *value, unit) : "unknown";
  };
  if (status.inputs.size() > 2) {
    list("inputs", status.inputs, [](const message::Input& input) {
      return fmt::format("{} ({})", input.name, input.unit);
    });
  }
  if (status.leds.size() > 1) {
    list("LEDs", status.leds, [&](const message::Led& led) {
      const double level = status.on_bench(message::bench::level_of(led.name)).value_or(0);
      return level > 0 ? fmt::format("{} (on, at {:.3g})", led.name, level) : led.name;
    });
  }
  if (status.current) {
    lines += fmt::format("current: {}\n", reading(message::bench::kCurrentNa, "nA"));
  }
  for (const message::Axis& axis : status.axes) {
    lines += fmt::format("{}: {}\n", axis.name,
                         reading(message::bench::degrees_of(axis.name), "degrees"));
  }
  return lines;
}

std::string status_text(const message::Status& status) {
  std::string lines = fmt::format("{} on {} ({} board, process {})\n",
                                  word_of(status.state.value_or(Activity::kIdle)), status.rig,
                                  status.board, status.process);
  if (status.fault) lines += fmt::format("fault: {}\n", *status.fault);
  if (status.light.doubt) lines += fmt::format("light: {}\n", *status.light.doubt);
  if (status.light.standing) {
    lines += fmt::format("light: never off, as safe_level keeps {}\n", *status.light.standing);
  }
  if (status.hunt) lines += fmt::format("hunt: {}\n", hunt_line(status));
  if (status.cell_age_s && status.session) {
    const std::string name = status.session->about.cell.value_or("");
    lines += fmt::format("cell: {}, held for {}\n", name.empty() ? "no name" : name,
                         duration_text(*status.cell_age_s));
  }
  if (status.cell_lost) lines += "cell: it seems lost, as the potential is at 0 mV\n";
  if (status.prompt) lines += fmt::format("waiting: {}\n", *status.prompt);
  if (const auto& session = status.session) {
    lines += fmt::format("session: {}, {} recorded, about {} left, {} samples lost\n",
                         session->path, duration_text(status.elapsed_s),
                         duration_text(status.remaining_s), session->lost_samples);
  }
  if (const auto& job = status.experiment) {
    lines += fmt::format("experiment {}: {}, {} sweeps, {} left out\n", job->number, job->name,
                         job->sweeps, job->rejected_sweeps);
  }
  for (const message::Experiment& job : status.queue)
    lines += fmt::format("queued: {}\n", job.name);
  for (const auto& [name, state] : status.devices) {
    lines += fmt::format("{}: {:g} ({})\n", name, state.value,
                         state.confirmed ? "confirmed" : "commanded");
  }
  return lines + signal_lines(status);
}

// Without a `done` text, the status is shown.
int ask(const Arguments& arguments, const Call& request, const char* done) {
  const std::filesystem::path socket = choose_daemon(arguments.text("--socket"));
  const message::Received answer = DaemonClient(socket).call(request);
  const auto status = answer.result<message::Status>();
  if (arguments.has("--json")) {
    fmt::print("{}\n", answer.result_json());
  } else if (request.verb == Verb::kPause) {
    fmt::print("{} {}.\n", done, light_sentence(status.light, socket));
  } else if (request.verb == Verb::kSkip && status.state == Activity::kPaused) {
    fmt::print("{} The queue is still paused. Go on with `photorig resume`.\n", done);
  } else if (request.verb == Verb::kNewCell) {
    fmt::print("{} \"{}\".\n", done, status.session ? status.session->about.cell.value_or("") : "");
  } else {
    fmt::print("{}", done != nullptr ? fmt::format("{}\n", done) : status_text(status));
  }
  return kExitDone;
}

int note(const Arguments& arguments) {
  const std::string words = fmt::format("{}", fmt::join(arguments.list("TEXT"), " "));
  return ask(arguments, call::Note{decode_text("the note", words).text}, "Noted.");
}

int new_cell(const Arguments& arguments) {
  const std::string name = decode_text("the name", arguments.text("NAME")).text;
  const bool ends_experiment = arguments.has("--end-experiment");
  if (!arguments.has("--run")) {
    if (arguments.has("--no-wait")) throw InputError("--no-wait needs --run");
    return ask(arguments, call::NewCell{name, ends_experiment}, "The new cell is");
  }
  return run_session({.experiments = {read_experiments_file(arguments.text("--run"))},
                      .socket = arguments.text("--socket"),
                      .new_cell = name,
                      .ends_experiment = ends_experiment,
                      .json = arguments.has("--json"),
                      .wait = !arguments.has("--no-wait"),
                      .plots = isatty(STDOUT_FILENO) != 0});
}

// The daemon answers at once. A script's next command must find the order carried out.
int order(const Arguments& arguments, const Call& request) {
  DaemonClient client(choose_daemon(arguments.text("--socket")));
  message::Received answer = client.call(request);
  auto status = answer.result<message::Status>();
  for (message::MaybeText shown; status.busy_by_hand;) {
    if (status.prompt && std::exchange(shown, status.prompt) != status.prompt) {
      fmt::print(stderr, "{}. Then run `photorig confirm`.\n", *status.prompt);
    }
    std::this_thread::sleep_for(kHandPoll);
    answer = client.call(Verb::kStatus);
    status = answer.result<message::Status>();
  }
  if (status.fault) throw std::runtime_error(*status.fault);
  fmt::print("{}", arguments.has("--json") ? answer.result_json() + "\n" : status_text(status));
  return kExitDone;
}

int light(const Arguments& arguments) {
  const double level = number_given(arguments, "LEVEL");
  message::MaybeText led;
  if (arguments.has("--led")) led = arguments.text("--led");
  if (!arguments.has("--flash-ms"))
    return order(arguments, call::Light{.level = level, .led = led});
  return order(
      arguments,
      call::Flash{.level = level, .width_ms = number_given(arguments, "--flash-ms"), .led = led});
}

}  // namespace

std::vector<Command> control_commands() {
  const std::vector<Option> options = {kSocketOption, kJsonOption};
  const std::string whom =
      "Talks to photorigd, or to the daemon of a `photorig run` that is under way.";
  const std::string by_hand =
      "Works while no experiment plays, and returns once it is done. `photorig stop` and the next\n"
      "experiment put the light out, and the current to zero.";
  return {
      {"status", "Show what the daemon is doing", whom, options,
       [](const Arguments& given) { return ask(given, Verb::kStatus, nullptr); }},
      {"stop", "Make the light safe, close the session, and cancel the queue",
       "Stops every daemon of yours, or with --socket only that one.", options,
       [](const Arguments& given) {
         return stop_rigs(given.text("--socket"), given.has("--json"));
       }},
      {"pause", "Make the light safe, and hold the experiment", whom, options,
       [](const Arguments& given) { return ask(given, Verb::kPause, "Paused."); }},
      {"resume", "Adapt the cell again, and go on from the sweep that was cut off", whom, options,
       [](const Arguments& given) { return ask(given, Verb::kResume, "Resumed."); }},
      {"skip", "End the experiment under way, keep its sweeps, and go on with the next", whom,
       options, [](const Arguments& given) { return ask(given, Verb::kSkip, "Skipped."); }},
      {"new-cell",
       "Mark the start of another cell in the open session, and run a recipe on it",
       "With --run, whatever still waits for the old cell is cancelled.\n\n"
       "Example:\n  photorig new-cell R3 --run characterise",
       {{"NAME", "If not \"cell N\""},
        {"--run", "A file of an experiment or a recipe, or characterise"},
        {"--end-experiment", "End one that is under way; otherwise that is refused",
         Option::Kind::kFlag},
        {"--no-wait", "Queue, and return at once", Option::Kind::kFlag},
        kSocketOption,
        kJsonOption},
       new_cell},
      rename_command(),
      {"confirm", "Say that what the daemon asked for has been done by hand", whom, options,
       [](const Arguments& given) { return ask(given, Verb::kConfirm, "Confirmed."); }},
      {"note",
       "Add a time-stamped note to the open session",
       whom,
       {{"TEXT", "The note", Option::Kind::kList, true}, kSocketOption, kJsonOption},
       note},
      {"light",
       "Set an LED's steady light by hand, or give a test flash",
       by_hand,
       {{"LEVEL", "From 0, which is off, to 1", Option::Kind::kValue, true},
        {"--led", "Its name, if not the rig's first"},
        {"--flash-ms", "Give one flash of this width, on top of the steady light"},
        kSocketOption,
        kJsonOption},
       light},
      {"current",
       "Pass a steady current by hand",
       by_hand,
       {{"NA", "In nA, such as 0.2 or -0.5", Option::Kind::kValue, true},
        kSocketOption,
        kJsonOption},
       [](const Arguments& given) {
         return order(given, call::Current{number_given(given, "NA")});
       }},
      hunt_command(),
      {"axis",
       "Turn the polariser or the goniometer by hand",
       by_hand,
       {{"NAME", "polariser or angle", Option::Kind::kValue, true},
        {"DEGREES", "Where to", Option::Kind::kValue, true},
        kSocketOption,
        kJsonOption},
       [](const Arguments& given) {
         return order(given, call::Axis{given.text("NAME"), number_given(given, "DEGREES")});
       }},
  };
}

}  // namespace photorig
