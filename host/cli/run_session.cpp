#include "host/cli/run_session.h"

#include <fmt/format.h>
#include <unistd.h>

#include "host/cli/all_rigs.h"
#include "host/cli/follower.h"
#include "host/methods/analysed_session.h"
#include "host/methods/named_files.h"
#include "host/session/session_writer.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Without a terminal, nobody may be there to plug a device in again.
constexpr const char* kUnattendedReconnectS = "10";

// A session that exists may be one that another process is still recording.
void check_session(const std::string& path) {
  try {
    check_new_session_path(path);
  } catch (const InputError& error) {
    if (const std::string process = recording_process(path); !process.empty()) {
      throw InputError(fmt::format("{}. Process {} is recording it now", error.what(), process));
    }
    throw;
  }
}

std::vector<std::string> daemon_arguments(const RunOptions& options) {
  std::vector<std::string> arguments = simulator_flags(options.simulator);
  arguments.insert(arguments.end(), {"--private", "--rig=" + options.rig});
  if (!options.reconnect_s.empty() || isatty(STDIN_FILENO) == 0) {
    arguments.push_back("--reconnect-s=" + (options.reconnect_s.empty() ? kUnattendedReconnectS
                                                                        : options.reconnect_s));
  }
  if (!options.socket.empty()) arguments.push_back("--socket=" + options.socket);
  return arguments;
}

// Returns its socket.
std::string start_daemon(std::optional<ChildProcess>& daemon,
                         const std::vector<std::string>& arguments) {
  daemon.emplace(sibling_program("photorigd"), arguments);
  std::string socket = daemon->await_ready("ready");
  socket.erase(socket.rfind("\nready"));
  fmt::print(stderr, "{}", daemon->take_errors());
  return socket;
}

}  // namespace

int run_session(const RunOptions& options) {
  Json params = {{"experiments", Json::array()}};
  for (const SourceText& source : options.experiments) {
    parse_experiment(source);
    params["experiments"].push_back(
        {{"name", with_whole_path(source).name}, {"text", source.text}});
  }
  if (!options.session.empty()) {
    check_session(options.session);
    params["session"] = std::filesystem::absolute(options.session).string();
    for (const auto& [key, text] : kAboutKeys) {
      if (!(options.about.*text).empty()) params[key] = decode_text(key, options.about.*text).text;
    }
  }
  catch_interruptions();
  std::optional<ChildProcess> daemon;
  std::string socket = options.socket;
  if (!options.rig.empty()) socket = start_daemon(daemon, daemon_arguments(options));
  if (was_interrupted()) throw std::runtime_error("stopped before the first experiment");

  Client client(choose_daemon(socket));
  if (options.wait) client.call("subscribe", {{"topics", {"events", "results"}}});
  Json accepted = client.call(options.session.empty() ? "queue" : "run", std::move(params));
  if (options.wait) return follow(client, options, std::move(accepted));
  if (options.json) fmt::print("{}", rpc::to_line(accepted));
  fmt::print(stderr, "Queued in {}\n", accepted["session"].get<std::string>());
  return kExitDone;
}

int replay_session(const RunOptions& options, bool paused) {
  catch_interruptions();
  std::vector<std::string> arguments = simulator_flags(options.simulator);
  arguments.insert(arguments.end(), {"--private", "--replay=" + options.session});
  if (!options.socket.empty()) arguments.push_back("--socket=" + options.socket);
  std::optional<ChildProcess> daemon;
  const std::string socket = start_daemon(daemon, arguments);
  Client client(socket);
  // Results that nobody is shown need not be sent.
  client.call("subscribe", {{"topics", options.json ? Json{"events"} : Json{"events", "results"}}});
  Json session = client.call("status")["session"];
  session["first_experiment"] = 1;
  if (paused) {
    fmt::print(stderr, "Paused at {}. Go on with `photorig resume`.\n", socket);
  } else {
    client.call("resume");
  }
  return follow(client, options, std::move(session), true);
}

}  // namespace photorig
