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
#include "host/recipes/recipe.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr int kPollMs = 50;

volatile std::sig_atomic_t interrupted = 0;

class Follower {
 public:
  Follower(DaemonClient& client, const RunOptions& options, message::Session accepted, bool replay)
      : client_(client),
        options_(options),
        report_(std::move(accepted)),
        first_(report_.first_experiment.value_or(1)),
        last_(static_cast<int>(report_.experiments.size())),
        left_(last_ - first_ + 1),
        replay_(replay) {}

  int follow() {
    for (bool stop_sent = false; !over_ || (fits_to_come_ > 0 && interrupted == 0);) {
      if (interrupted != 0 && !std::exchange(stop_sent, true)) client_.notify(Verb::kStop);
      try {
        if (const auto next = client_.next_notification(kPollMs)) {
          std::visit([this](const auto& told) { take(told); }, next->notification());
        }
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
      bar_.draw(client_.status());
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

  // `number` is 0 for what belongs to no experiment.
  bool is_ours(std::optional<int> run, int number) const {
    return run == report_.run &&
           (number == 0 || (number >= first_ && (number <= last_ || !options_.session.empty())));
  }

  static void take(std::monostate /*unknown*/) {}
  static void take(const message::Trace& /*trace*/) {}

  void take(const message::SweepResult& result) {
    if (!options_.readings || !is_ours(result.run, result.experiment.number)) return;
    const std::string lines = reading_lines(result.experiment);
    if (!lines.empty() && !std::exchange(header_shown_, true))
      say(reading_header(result.experiment));
    say(lines);
  }

  void take(const message::FitResult& result) {
    if (!is_ours(result.run, result.experiment)) return;
    const message::Fit& fit = result.fit;
    --fits_to_come_;
    for (message::Experiment& results : finished_) {
      if (results.number == result.experiment) results.fits.push_back(fit);
    }
    bar_.erase();
    if (fit.error) return print_warning(fmt::format("fit {}: {}", fit.kind, *fit.error));
    say(fmt::format("Experiment {}\n{}\n", result.experiment, fit_text(rpc::parse_text(fit.json))));
    if (!options_.warnings) return;
    for (const std::string& warning : fit.warnings) print_warning(warning);
  }

  void take(const message::Event& event) {
    const int number = event.experiment.value_or(0);
    if (event.kind_word == kLeftOutEvent && is_ours(event.run, 0)) {
      bar_.erase();
      print_warning("left out " + event.text);
    }
    if (!is_ours(event.run, number)) return;
    const EventKind kind = event.kind();
    const std::string& text = event.text;
    if (kind != EventKind::kDevice) bar_.erase();
    prompted_ = kind == EventKind::kPrompt;
    if (kind == EventKind::kWarning && options_.warnings) print_warning(text);
    if (kind == EventKind::kFault) fmt::print(stderr, "Fault: {}\n", text);
    if (kind == EventKind::kReconnected && !replay_) {
      fmt::print(stderr, "Connected again, and paused. Go on with `photorig resume`.\n");
    }
    if (kind == EventKind::kCellLost && !replay_) {
      fmt::print(stderr, "Paused, as the cell seems lost. Go on with `photorig resume`.\n");
    }
    if (kind == EventKind::kSkipped) {
      fmt::print(stderr, "Experiment {} is skipped. Its sweeps so far are kept.\n", number);
      skipped_ = number;
    }
    if (kind == EventKind::kNote && replay_) say(fmt::format("Note: {}\n", text));
    if (prompted_) fmt::print(stderr, "{}. Then press Enter, or run `photorig confirm`.\n", text);
    if (kind == EventKind::kExperimentStarted) {
      say(fmt::format("Experiment {}: {}\n", number, text));
      header_shown_ = false;
    } else if (kind == EventKind::kExperimentFinished && event.results) {
      finished_.push_back(*event.results);
      fits_to_come_ += event.fits_to_come;
      say("\n" + result_text(*event.results, options_.plots) + "\n");
      one_less(number == skipped_ && event.results->state == RunState::kStopped
                   ? RunState::kDone
                   : event.results->state);
    } else if (kind == EventKind::kExperimentCancelled) {
      one_less(RunState::kCancelled);
    } else if (kind == EventKind::kSessionClosed && event.session) {
      report_ = *event.session;
      light_at_close_ = event.light;
      over_ = true;
    }
  }

  // In another's session, the end of our own experiments is the end. One that failed closes the
  // session, unless that stays open.
  void one_less(RunState state) {
    if (!options_.session.empty()) return;
    cut_short_ = cut_short_ || state != RunState::kDone;
    if (--left_ > 0) return;
    over_ = !cut_short_ || report_.stays_open || state != RunState::kFailed;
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
    if (count == 1) client_.notify(Verb::kConfirm);
  }

  message::Light latest_light() {
    try {
      for (;; client_.next_notification(kPollMs)) {
        message::Light light = client_.status().light;
        if (!light.going_dark) return light;
      }
    } catch (const std::runtime_error&) {
      return light_at_close_;  // the daemon is ending
    }
  }

  int conclude() {
    bool fruitless = false;
    for (const message::Experiment& results : finished_) {
      report_.experiments.at(static_cast<std::size_t>(results.number - 1)) = results;
      if (replay_ || results.state != RunState::kDone || results.sweeps != 0) continue;
      print_error(fmt::format("every sweep of {} was left out", results.name), false);
      fruitless = true;
    }
    if (options_.json) fmt::print("{}\n", message::to_text(report_));
    const std::string session = options_.session.empty() ? report_.path : options_.session;
    if (report_.failure) {
      print_error(*report_.failure, false);
      if (light_at_close_.doubt) print_warning(*light_at_close_.doubt);
    } else if (replay_) {
      return interrupted != 0 ? kExitFailed : kExitDone;
    } else if (report_.state == RunState::kStopped || cut_short_) {
      fmt::print(stderr, "Stopped. {}, and {} holds the sweeps so far.\n",
                 light_sentence(latest_light(), client_.socket()), session);
    } else {
      fmt::print(stderr, "Recorded in {}\n", session);
      return fruitless ? kExitFailed : kExitDone;
    }
    return kExitFailed;
  }

  DaemonClient& client_;
  const RunOptions& options_;
  message::Session report_;
  message::Light light_at_close_;
  int first_;
  int last_;
  int left_;
  bool replay_;
  std::vector<message::Experiment> finished_;
  ProgressBar bar_;
  int fits_to_come_ = 0;
  int skipped_ = 0;  // the latest experiment that was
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

int follow(DaemonClient& client, const RunOptions& options, message::Session accepted,
           bool replay) {
  return Follower(client, options, std::move(accepted), replay).follow();
}

}  // namespace photorig
