#include "host/cli/follower.h"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <csignal>

#include "host/cli/all_rigs.h"
#include "host/cli/fit_view.h"
#include "host/cli/output.h"
#include "host/cli/progress_bar.h"
#include "host/cli/result_view.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr int kPollMs = 50;

volatile std::sig_atomic_t interrupted = 0;

class Follower {
 public:
  Follower(Client& client, const RunOptions& options, Json accepted, bool replay)
      : client_(client),
        options_(options),
        report_(std::move(accepted)),
        first_(report_.at("first_experiment")),
        last_(static_cast<int>(report_.at("experiments").size())),
        left_(last_ - first_ + 1),
        replay_(replay) {}

  int follow() {
    for (bool stop_sent = false; !over_ || (fits_to_come_ > 0 && interrupted == 0);) {
      if (interrupted != 0 && !std::exchange(stop_sent, true)) client_.notify("stop");
      try {
        if (const std::optional<Json> message = client_.next_notification(kPollMs)) take(*message);
      } catch (const DaemonGone&) {
        if (!over_) throw;
        break;
      }
      if (prompted_) read_confirmation();
      if (!over_ && bar_.due()) show_progress();
    }
    bar_.erase();
    return conclude();
  }

 private:
  void show_progress() {
    try {
      bar_.draw(client_.call("status"));
    } catch (const DaemonGone&) {
      return;  // its last notifications are still to be read
    }
  }

  void say(const std::string& text) {
    if (options_.json || options_.quiet || text.empty()) return;
    bar_.erase();
    std::fputs(text.c_str(), stdout);
    std::fflush(stdout);
  }

  void take(const Json& message) {
    const Json& params = message.at("params");
    if (params.at("run") != report_["run"]) return;
    const int number = params["experiment"].is_null() ? 0 : params["experiment"].get<int>();
    if (number != 0 && (number < first_ || (number > last_ && options_.session.empty()))) return;
    if (message["method"] == "fit") return take_fit(params["fit"], number);
    if (message["method"] == "event") return take_event(params, number);
    const std::string lines = options_.readings ? reading_lines(params) : "";
    if (!lines.empty() && !std::exchange(header_shown_, true)) say(reading_header());
    say(lines);
  }

  void take_fit(const Json& fit, int number) {
    --fits_to_come_;
    for (Json& results : finished_) {
      if (results["experiment"] == number) results["fits"].push_back(fit);
    }
    bar_.erase();
    if (fit.contains("error")) {
      return print_warning(fmt::format("fit {}: {}", fit["kind"].get<std::string>(),
                                       fit["error"].get<std::string>()));
    }
    say(fmt::format("Experiment {}\n{}\n", number, fit_text(fit)));
    for (const Json& warning : fit["warnings"]) print_warning(warning.get<std::string>());
  }

  void take_event(const Json& event, int number) {
    const auto kind = event.at("kind").get<std::string>();
    const auto text = event.at("text").get<std::string>();
    if (kind != "device") bar_.erase();
    prompted_ = kind == "prompt";
    if (kind == "warning") print_warning(text);
    if (kind == "fault") fmt::print(stderr, "Fault: {}\n", text);
    if (kind == "reconnected" && !replay_) {
      fmt::print(stderr, "Connected again, and paused. Go on with `photorig resume`.\n");
    }
    if (kind == "cell_lost" && !replay_) {
      fmt::print(stderr, "Paused, as the cell seems lost. Go on with `photorig resume`.\n");
    }
    if (kind == "note" && replay_) say(fmt::format("Note: {}\n", text));
    if (kind == "prompt")
      fmt::print(stderr, "{}. Then press Enter, or run `photorig confirm`.\n", text);
    if (kind == "experiment_started") {
      say(fmt::format("Experiment {}: {}\n", number, text));
      header_shown_ = false;
    } else if (kind == "experiment_finished") {
      finished_.push_back(event.at("results"));
      fits_to_come_ += event.at("fits_to_come").get<int>();
      say("\n" + result_text(event["results"], options_.plots) + "\n");
      one_less(text);
    } else if (kind == "experiment_cancelled") {
      one_less(std::string(run_state::kCancelled));
    } else if (kind == "session_closed") {
      report_ = event.at("session");
      closing_ = event;
      over_ = true;
    }
  }

  // In another's session, the end of our own experiments is the end. One that failed closes the
  // session, unless that stays open.
  void one_less(const std::string& state) {
    if (!options_.session.empty()) return;
    cut_short_ = cut_short_ || state != run_state::kDone;
    if (--left_ > 0) return;
    over_ = !cut_short_ || report_["stays_open"] == true || state != run_state::kFailed;
  }

  void read_confirmation() {
    pollfd input{STDIN_FILENO, POLLIN, 0};
    if (poll(&input, 1, 0) <= 0) return;
    char letter = 0;
    ssize_t count = 0;
    while ((count = read(STDIN_FILENO, &letter, 1)) == 1 && letter != '\n') {
    }
    prompted_ = false;
    // The end of the input is no answer: light must not go on until a person has spoken.
    if (count == 1) client_.notify("confirm");
  }

  Json latest_light() {
    try {
      for (;; client_.next_notification(kPollMs)) {
        Json status = client_.call("status");
        if (!status.value("going_dark", false)) return status;
      }
    } catch (const std::runtime_error&) {
      return closing_;  // the daemon is ending
    }
  }

  int conclude() {
    bool fruitless = false;
    for (const Json& results : finished_) {
      report_["experiments"][results["experiment"].get<std::size_t>() - 1] = results;
      if (replay_ || results["state"] != run_state::kDone || results["sweeps"] != 0) continue;
      print_error(fmt::format("every sweep of {} was left out", results["name"].get<std::string>()),
                  false);
      fruitless = true;
    }
    if (options_.json) fmt::print("{}", rpc::to_line(report_));
    const std::string session =
        options_.session.empty() ? report_["session"].get<std::string>() : options_.session;
    if (!report_["failure"].is_null()) {
      print_error(report_["failure"].get<std::string>(), false);
      if (const Json doubt = closing_.value("light_doubt", Json()); doubt.is_string()) {
        print_warning(doubt.get<std::string>());
      }
    } else if (replay_) {
      return interrupted != 0 ? kExitFailed : kExitDone;
    } else if (report_["state"] == run_state::kStopped || cut_short_) {
      fmt::print(stderr, "Stopped. {}, and {} holds the sweeps so far.\n",
                 light_sentence(latest_light(), client_.socket()), session);
    } else {
      fmt::print(stderr, "Recorded in {}\n", session);
      return fruitless ? kExitFailed : kExitDone;
    }
    return kExitFailed;
  }

  Client& client_;
  const RunOptions& options_;
  Json report_;
  Json closing_ = Json::object();  // the event
  int first_;
  int last_;
  int left_;
  bool replay_;
  std::vector<Json> finished_;
  ProgressBar bar_;
  int fits_to_come_ = 0;
  bool header_shown_ = false;
  bool prompted_ = false;
  bool cut_short_ = false;
  bool over_ = false;
};

}  // namespace

void catch_interruptions() {
  struct sigaction action{};
  action.sa_handler = [](int) { interrupted = 1; };
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
}

bool was_interrupted() { return interrupted != 0; }

int follow(Client& client, const RunOptions& options, Json accepted, bool replay) {
  return Follower(client, options, std::move(accepted), replay).follow();
}

}  // namespace photorig
