#include "host/cli/hunt_command.h"

#include <fmt/format.h>

#include <cmath>
#include <csignal>
#include <thread>
#include <utility>

#include "host/cli/all_rigs.h"
#include "host/cli/number_argument.h"
#include "host/client/client.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::chrono::milliseconds kHuntPoll{20};

volatile std::sig_atomic_t hunt_interrupted = 0;

call::Hunt hunt_asked(const Arguments& given) {
  const auto number = [&](const char* name) {
    return given.has(name) ? std::optional(number_given(given, name)) : std::nullopt;
  };
  call::Hunt asked{.level = number("--level"),
                   .width_ms = number("--width-ms"),
                   .current_na = number("--current-na"),
                   .current_ms = number("--current-ms"),
                   .interval_s = number("--interval-s")};
  if (given.has("--lamp")) asked.source = FlashSource::kLamp;
  if (given.has("--led")) asked.led = given.text("--led");
  return asked;
}

// None if the hunt is to go on after the command.
std::optional<double> cycles_to_watch(const Arguments& given) {
  if (!given.has("--cycles")) return given.has("--watch") ? std::optional(HUGE_VAL) : std::nullopt;
  const double cycles = number_given(given, "--cycles");
  if (cycles < 1 || cycles != std::floor(cycles)) {
    throw InputError("--cycles must be a whole number, and 1 at least");
  }
  return cycles;
}

// Returns once its last flash is over.
message::Received end_hunt(DaemonClient& client) {
  message::Received answer = client.call(call::Hunt{.on = false});
  for (auto status = answer.result<message::Status>();
       (status.busy_by_hand && !status.prompt) || status.light.going_dark;
       status = answer.result<message::Status>()) {
    std::this_thread::sleep_for(kHuntPoll);
    answer = client.call(Verb::kStatus);
  }
  return answer;
}

int hunt(const Arguments& given) {
  const call::Hunt asked = hunt_asked(given);
  const std::optional<double> cycles = cycles_to_watch(given);
  const bool json = given.has("--json");
  DaemonClient client(choose_daemon(given.text("--socket")));
  if (given.has("--off")) {
    const message::Received answer = end_hunt(client);
    fmt::print("{}\n", json ? answer.result_json() : "The hunt has ended.");
    return kExitDone;
  }
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) {
    std::signal(number, [](int) { hunt_interrupted = 1; });
  }
  message::Received answer = client.call(asked);
  std::int64_t last = answer.result<message::Status>().hunt.value().cycles;
  for (std::int64_t shown = 0;
       static_cast<double>(shown) < cycles.value_or(1) && hunt_interrupted == 0;) {
    std::this_thread::sleep_for(kHuntPoll);
    answer = client.call(Verb::kStatus);
    const auto status = answer.result<message::Status>();
    if (!status.hunt) throw std::runtime_error(status.fault.value_or("the hunt has been ended"));
    if (std::exchange(last, status.hunt->cycles) >= status.hunt->cycles) continue;
    ++shown;
    if (!json) fmt::print("{}\n", hunt_line(status));
    std::fflush(stdout);
  }
  if (cycles || hunt_interrupted != 0) {
    end_hunt(client);
  } else if (!json) {
    fmt::print("It goes on until `photorig hunt --off` or `photorig stop`.\n");
  }
  if (json) fmt::print("{}\n", answer.result_json());
  return kExitDone;
}

}  // namespace

std::string hunt_line(const message::Status& status) {
  const message::Hunt& hunt = status.hunt.value();
  if (hunt.cycles == 0) return "no cycle yet";
  const std::string& unit = status.response.unit;
  const int decimals = unit == "nA" ? 3 : 1;
  const auto missing = [&](const char* cause) {
    return status.response.clipping ? "clipped" : cause;
  };
  std::string line = fmt::format(
      "cycle {}, resting {}", hunt.cycles,
      hunt.resting ? fmt::format("{:.{}f} {}", *hunt.resting, decimals, unit) : missing("unknown"));
  if (hunt.level != 0.0) {
    line += ", peak " +
            (hunt.peak ? fmt::format("{:+.{}f} {}", *hunt.peak, decimals, unit) : missing("none"));
  }
  if (hunt.current_na) {
    line +=
        ", resistance " + (hunt.resistance_mohm ? fmt::format("{:.1f} MΩ", *hunt.resistance_mohm)
                                                : missing("unknown"));
  }
  return line;
}

Command hunt_command() {
  return {"hunt",
          "Repeat a test flash and a current pulse, to look for a cell",
          "Shows resting potential, peak and resistance of the next cycle, and leaves the hunt\n"
          "running. During a hunt it changes only what you name. Works while no experiment plays.",
          {{"--level", "Of the LED's flash, on top of any steady light. 0 for no flash (0.01)"},
           {"--led", "Its name, if not the rig's first"},
           {"--lamp", "Flash the lamp, at the wavelength and density that are set",
            Option::Kind::kFlag},
           {"--width-ms", "Of the flash (50)"},
           {"--current-na", "Of the pulse. 0 for none (-0.25, where the rig has a current)"},
           {"--current-ms", "Of the pulse (200)"},
           {"--interval-s", "From one cycle to the next (1)"},
           {"--watch", "Show every cycle, until Ctrl-C ends the hunt", Option::Kind::kFlag},
           {"--cycles", "Show so many cycles, and end the hunt"},
           {"--off", "End the hunt. Steady light and current stay", Option::Kind::kFlag},
           kSocketOption,
           kJsonOption},
          hunt};
}

}  // namespace photorig
