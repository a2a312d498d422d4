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
  call::Run run;
  for (const SourceText& source : options.experiments) {
    parse_experiment(source);
    run.queue.experiments.push_back({with_whole_path(source).name, source.text});
  }
  if (!options.session.empty()) {
    check_session(options.session);
    run.open.session = std::filesystem::absolute(options.session).string();
    for (const auto& [key, text] : kAboutKeys) {
      if (!(options.about.*text).empty())
        run.open.about.at(key) = decode_text(key, options.about.*text).text;
    }
  }
  catch_interruptions();
  std::optional<ChildProcess> daemon;
  std::string socket = options.socket;
  if (!options.rig.empty()) socket = start_daemon(daemon, daemon_arguments(options));
  if (was_interrupted()) throw std::runtime_error("stopped before the first experiment");

  DaemonClient client(choose_daemon(socket));
  if (options.wait) client.call(call::Subscribe{std::vector{Topic::kEvents, Topic::kResults}});
  const message::Received answer =
      client.call(options.session.empty() ? Call(run.queue) : Call(run));
  auto accepted = answer.result<message::Session>();
  if (options.wait) return follow(client, options, std::move(accepted));
  if (options.json) fmt::print("{}\n", answer.result_json());
  fmt::print(stderr, "Queued in {}\n", accepted.path);
  return kExitDone;
}

int replay_session(const RunOptions& options, bool paused) {
  catch_interruptions();
  std::vector<std::string> arguments = simulator_flags(options.simulator);
  arguments.insert(arguments.end(), {"--private", "--replay=" + options.session});
  if (!options.socket.empty()) arguments.push_back("--socket=" + options.socket);
  std::optional<ChildProcess> daemon;
  const std::string socket = start_daemon(daemon, arguments);
  DaemonClient client(socket);
  // Results that nobody is shown need not be sent.
  client.call(call::Subscribe{options.json ? std::vector{Topic::kEvents}
                                           : std::vector{Topic::kEvents, Topic::kResults}});
  std::optional<message::Session> session = client.status().session;
  if (!session) throw std::runtime_error("the replay was stopped before it began");
  if (paused) {
    fmt::print(stderr, "Paused at {}. Go on with `photorig resume`.\n", socket);
  } else {
    client.call(Verb::kResume);
  }
  return follow(client, options, std::move(*session), true);
}

}  // namespace photorig
