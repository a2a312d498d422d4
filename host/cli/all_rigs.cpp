#include "host/cli/all_rigs.h"

#include <fmt/format.h>

#include <list>

#include "host/cli/output.h"
#include "host/client/client.h"
#include "host/client/daemon_list.h"
#include "host/client/socket_path.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr int kAnswerMs = 1000;
// A daemon that gives no status in this time is frozen, or still connecting to its rig.
constexpr int kSilenceMs = 4000;

std::vector<ListedDaemon> others_than(const fs::path& socket) {
  try {
    std::vector<ListedDaemon> daemons = live_daemons();
    std::erase_if(daemons, [&](const auto& each) { return is_same_socket(each.socket, socket); });
    return daemons;
  } catch (const std::exception&) {
    return {};  // no folder, and so no list
  }
}

// A daemon of the first release does not say, and by hand its rig may be lit while it is idle.
bool is_dark(const message::Status& status) {
  if (status.light.dark) return *status.light.dark;
  const auto is_on = [&](const char* name) { return status.on_bench(name).value_or(0) != 0; };
  return status.state != Activity::kRunning && !is_on(message::bench::kLightLevel) &&
         !is_on(message::bench::kShutterOpen);
}

std::optional<message::Status> status_at(const fs::path& socket) {
  DaemonClient client(socket);
  client.ask(Verb::kStatus);
  const std::optional<message::Received> answer = client.await_answer(kSilenceMs);
  return answer ? std::optional(answer->result<message::Status>()) : std::nullopt;
}

std::string standing_sentence(const std::string& leds) {
  return fmt::format("The light is NOT off: the rig file's safe_level keeps {}", leds);
}

bool may_be_lit(const ListedDaemon& daemon) {
  try {
    const std::optional<message::Status> status = status_at(daemon.socket);
    return !status || !is_dark(*status) || (status->state == Activity::kRunning && !status->replay);
  } catch (const rpc::Error& error) {
    // One that is shutting down has made its rig dark already.
    return error.code != rpc::kWrongState;
  } catch (const std::runtime_error&) {
    return false;  // it has ended
  }
}

class Stopping {
 public:
  explicit Stopping(ListedDaemon listed) : daemon(std::move(listed)), client_(daemon.socket) {
    client_.ask(Verb::kStop);
  }

  // The answer comes once the session is closed, which a slow disk can put off.
  void await() {
    try {
      for (bool told = false; !(answer = client_.await_answer(kAnswerMs));) {
        const std::optional<message::Status> meanwhile = status_meanwhile();
        if (!meanwhile) return give_up();
        if (meanwhile->known() && is_dark(*meanwhile) && !std::exchange(told, true)) {
          fmt::print(stderr, "{} is dark, and its session is being saved.\n", daemon_name(daemon));
        }
      }
    } catch (const DaemonGone&) {
      return;  // it has ended, and take_killed_daemons() tells if it left a light on
    } catch (const rpc::Error& error) {
      // One that is shutting down has made its rig dark already.
      if (error.code != rpc::kWrongState) trouble = error.what();
    }
  }

  const ListedDaemon daemon;
  std::optional<message::Received> answer;
  std::string trouble;

 private:
  std::optional<message::Status> status_meanwhile() const {
    try {
      return status_at(daemon.socket);
    } catch (const std::runtime_error&) {
      return message::Status();  // full or ending, but not frozen
    }
  }

  void give_up() {
    trouble = fmt::format("its daemon is frozen or still starting, and will stop when it wakes. {}",
                          daemon.keeps_light
                              ? "The light may still be on: put it out by hand"
                              : "A board goes dark by itself when its daemon is silent, but that "
                                "could not be confirmed");
  }

  DaemonClient client_;
};

}  // namespace

fs::path choose_daemon(const std::string& named) {
  if (!named.empty()) return named;
  fs::path socket = find_daemon();
  const std::vector<ListedDaemon> daemons = live_daemons();
  if (daemons.size() < 2) return socket;
  for (const ListedDaemon& daemon : daemons) {
    fmt::print(stderr,
               fmt::runtime(is_same_socket(daemon.socket, socket)
                                ? "This goes to {}.\n"
                                : "Also running, and chosen with --socket: {}.\n"),
               daemon_name(daemon));
  }
  return socket;
}

std::string light_sentence(const message::Light& light, const fs::path& socket) {
  if (light.doubt) return fmt::format("Mind that {}", *light.doubt);
  if (light.going_dark) return "The light is being put out";
  if (light.standing) return standing_sentence(*light.standing);
  if (!light.dark.value_or(true)) return "The rig goes on giving light, for another order";
  std::vector<std::string> lit;
  for (const ListedDaemon& other : others_than(socket)) {
    if (may_be_lit(other)) lit.push_back(daemon_name(other));
  }
  if (lit.empty()) return "The light is off";
  return fmt::format("This rig is dark, but not {}, which `photorig stop` would stop too",
                     fmt::join(lit, " nor "));
}

int stop_rigs(const std::string& named, bool json) {
  // All are told before any is waited for.
  std::list<Stopping> stoppings;
  if (!named.empty()) stoppings.emplace_back(ListedDaemon{named});
  for (ListedDaemon& daemon : named.empty() ? live_daemons() : std::vector<ListedDaemon>()) {
    try {
      stoppings.emplace_back(std::move(daemon));
    } catch (const std::runtime_error&) {
      continue;  // it has just ended
    }
  }
  std::vector<std::string> troubles;
  std::vector<std::string> standing;
  message::Light light;
  Json report = Json::object();
  Json all = Json::array();
  for (Stopping& stopping : stoppings) {
    stopping.await();
    const std::string name = daemon_name(stopping.daemon);
    if (!stopping.trouble.empty()) {
      troubles.push_back(fmt::format("{}: {}", name, stopping.trouble));
    } else if (stoppings.size() > 1) {
      fmt::print(stderr, "Stopped {}.\n", name);
    }
    if (!stopping.answer) continue;
    all.push_back(rpc::parse_text(stopping.answer->result_json()));
    const message::Light its_light = stopping.answer->result<message::Status>().light;
    if (all.size() == 1) {
      report = all.back();
      light = its_light;
    }
    if (its_light.standing) {
      standing.push_back(*its_light.standing + (stoppings.size() > 1 ? " on " + name : ""));
    }
    all.back()["socket"] = stopping.daemon.socket.string();
  }
  for (const ListedDaemon& killed :
       named.empty() ? take_killed_daemons() : std::vector<ListedDaemon>()) {
    troubles.push_back(fmt::format(
        "{}: its daemon ended without making it dark, and a shutter or source on its own port "
        "stays "
        "as it was. The light may still be on: put it out by hand, or start a daemon on that rig",
        killed.rig));
  }
  if (!troubles.empty()) throw std::runtime_error(fmt::format("{}", fmt::join(troubles, "\n")));
  if (stoppings.empty()) find_daemon();  // which says that there is none
  if (!standing.empty()) light.standing = fmt::format("{}", fmt::join(standing, ", and "));
  if (json) {
    report["daemons"] = std::move(all);
    fmt::print("{}", rpc::to_line(report));
  } else {
    fmt::print(
        "Stopped. {}.\n",
        light_sentence(light, stoppings.empty() ? fs::path() : stoppings.front().daemon.socket));
  }
  return kExitDone;
}

}  // namespace photorig
