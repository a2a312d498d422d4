#include "host/cli/run_session.h"

#include <fmt/format.h>
#include <unistd.h>

#include "host/cli/all_rigs.h"
#include "host/cli/card_view.h"
#include "host/cli/follower.h"
#include "host/cli/output.h"
#include "host/methods/analysed_session.h"
#include "host/methods/named_files.h"
#include "host/recipes/completion.h"
#include "host/recipes/recipe.h"
#include "host/recipes/shipped.h"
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

// The daemon's working folder may be another, and a recipe may name files beside it.
std::string name_for_daemon(const SourceText& source) {
  if (!is_recipe(source)) return with_whole_path(source).name;
  const std::optional<SourceText> shipped = shipped_recipe(source.name);
  return shipped && shipped->text == source.text ? source.name
                                                 : std::filesystem::absolute(source.name).string();
}

// The answer to `new_cell` is the status, in which no other cell has the new one's name.
message::Session accepted_for_new_cell(const message::Received& answer) {
  std::optional<message::Session> session = answer.result<message::Status>().session;
  if (!session) throw std::runtime_error("the session was closed meanwhile");
  const auto first = std::ranges::find(session->experiments, session->about.cell.value_or(""),
                                       &message::Experiment::cell);
  if (first == session->experiments.end()) throw std::runtime_error("a stop came meanwhile");
  session->first_experiment = first->number;
  return std::move(*session);
}

Call request_for(const RunOptions& options, const call::Run& run) {
  if (options.new_cell)
    return call::NewCell{options.new_cell, options.ends_experiment, run.queue.experiments};
  return options.session.empty() ? Call(run.queue) : Call(run);
}

// The recording is sound whether or not this succeeds.
void show_card(const std::string& session, int experiment, bool with_plots) {
  try {
    const SessionSummary summary = SessionReader(session).summary();
    const std::string& cell = summary.experiments.at(static_cast<std::size_t>(experiment - 1)).cell;
    fmt::print("\n{}", card_text(display::card_of(session, cell), with_plots));
  } catch (const std::exception& error) {
    print_warning(fmt::format("there is no card of the cell: {}", error.what()));
  }
}

}  // namespace

int run_session(const RunOptions& options) {
  call::Run run;
  for (const SourceText& source : options.experiments) {
    check_without_rig(source);
    run.queue.experiments.push_back({name_for_daemon(source), source.text});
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
  const bool has_recipe = std::ranges::any_of(options.experiments, is_recipe);
  if (!options.wait && has_recipe) {
    const auto checked = client.call(call::Check{run.queue.experiments}).result<message::Checked>();
    for (const std::string& text : checked.left_out) print_warning("left out " + text);
  }
  const message::Received answer = client.call(request_for(options, run));
  const message::Session accepted =
      options.new_cell ? accepted_for_new_cell(answer) : answer.result<message::Session>();
  if (options.wait) {
    const int status = follow(client, options, accepted);
    if (has_recipe && !options.json && !was_interrupted())
      show_card(accepted.path, accepted.first_experiment.value_or(1), options.plots);
    return status;
  }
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
