// The commands that pass one request to the running daemon.
#include <fmt/format.h>

#include "host/cli/all_rigs.h"
#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/client/client.h"
#include "protocols/errors.h"
#include "protocols/text/source_text.h"

namespace photorig {
namespace {

std::string status_text(const Json& status) {
  const auto text = [](const Json& value) { return value.get<std::string>(); };
  std::string lines =
      fmt::format("{} on {} ({} board, process {})\n", text(status["state"]), text(status["rig"]),
                  text(status["board"]), status["process"].dump());
  if (!status["fault"].is_null()) lines += fmt::format("fault: {}\n", text(status["fault"]));
  if (status.value("light_doubt", Json()).is_string()) {
    lines += fmt::format("light: {}\n", text(status["light_doubt"]));
  }
  if (status.value("cell_lost", false))
    lines += "cell: it seems lost, as the potential is at 0 mV\n";
  if (!status["prompt"].is_null()) lines += fmt::format("waiting: {}\n", text(status["prompt"]));
  if (const Json& session = status["session"]; !session.is_null()) {
    lines += fmt::format("session: {}, {} recorded, about {} left, {} samples lost\n",
                         text(session["session"]), duration_text(status["elapsed_s"]),
                         duration_text(status["remaining_s"]), session["lost_samples"].dump());
  }
  if (const Json& job = status["experiment"]; !job.is_null()) {
    lines += fmt::format("experiment {}: {}, {} sweeps, {} left out\n", job["experiment"].dump(),
                         text(job["name"]), job["sweeps"].dump(), job["rejected_sweeps"].dump());
  }
  for (const Json& job : status["queue"]) lines += fmt::format("queued: {}\n", text(job["name"]));
  for (const auto& item : status["devices"].items()) {
    lines += fmt::format("{}: {:g} ({})\n", item.key(), item.value()["value"].get<double>(),
                         item.value()["confirmed"] == true ? "confirmed" : "commanded");
  }
  return lines;
}

// Without a `done` text, the status is shown.
int ask(const Arguments& arguments, const char* method, const char* done,
        Json params = Json::object()) {
  const std::filesystem::path socket = choose_daemon(arguments.text("--socket"));
  const Json status = Client(socket).call(method, std::move(params));
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line(status));
  } else if (std::string_view(method) == "pause") {
    fmt::print("{} {}.\n", done, light_sentence(status, socket));
  } else {
    fmt::print("{}", done != nullptr ? fmt::format("{}\n", done) : status_text(status));
  }
  return kExitDone;
}

int note(const Arguments& arguments) {
  const std::string words = fmt::format("{}", fmt::join(arguments.list("TEXT"), " "));
  return ask(arguments, "note", "Noted.", {{"text", decode_text("the note", words).text}});
}

}  // namespace

std::vector<Command> control_commands() {
  const std::vector<Option> options = {kSocketOption, kJsonOption};
  const std::string whom =
      "Talks to photorigd, or to the daemon of a `photorig run` that is under way.";
  return {
      {"status", "Show what the daemon is doing", whom, options,
       [](const Arguments& given) { return ask(given, "status", nullptr); }},
      {"stop", "Make the light safe, close the session, and cancel the queue",
       "Stops every daemon of yours, or with --socket only that one.", options,
       [](const Arguments& given) {
         return stop_rigs(given.text("--socket"), given.has("--json"));
       }},
      {"pause", "Make the light safe, and hold the experiment", whom, options,
       [](const Arguments& given) { return ask(given, "pause", "Paused."); }},
      {"resume", "Adapt the cell again, and go on from the sweep that was cut off", whom, options,
       [](const Arguments& given) { return ask(given, "resume", "Resumed."); }},
      {"confirm", "Say that what the daemon asked for has been done by hand", whom, options,
       [](const Arguments& given) { return ask(given, "confirm", "Confirmed."); }},
      {"note",
       "Add a time-stamped note to the open session",
       whom,
       {{"TEXT", "The note", Option::Kind::kList, true}, kSocketOption, kJsonOption},
       note},
  };
}

}  // namespace photorig
