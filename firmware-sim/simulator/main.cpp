// photorig-sim: a simulated bench on pseudo-terminals.
#include <fmt/format.h>
#include <unistd.h>
#include <CLI/CLI.hpp>

#include <charconv>
#include <csignal>
#include <cstdio>

#include "firmware-sim/simulator/simulation_settings.h"
#include "firmware-sim/simulator/simulator.h"
#include "protocols/errors.h"
#include "protocols/settings/key_reference.h"
#include "protocols/text/speed.h"
#include "protocols/version.h"

namespace {

using namespace photorig;

std::uint64_t parse_seed(const std::string& text) {
  std::uint64_t seed = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), seed);
  if (error != std::errc() || *end != 0) {
    throw InputError(fmt::format("--seed must be a whole number from 0 up, not {}", text));
  }
  return seed;
}

int print_keys() {
  fmt::print("## Simulated rigs\n");
  for (const KeySection& section : sections_by_table(sim::simulation_fields())) {
    fmt::print("\n### {}\n\n{}", section.heading, key_table(section.fields));
  }
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  return kExitDone;
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app(
      "A simulated bench on pseudo-terminals. Prints a rig file that names its ports, then runs "
      "until it is stopped. photorig starts one by itself for a rig with a [simulation] table.",
      "photorig-sim");
  std::string rig = "sim:bee-blue";
  std::string speed = "1";
  std::string seed;
  bool attached = false;
  bool keys = false;
  sim::SimulatorOptions options;
  const CLI::IsMember clocks({"lockstep", "free"});
  app.set_version_flag("--version", kSoftwareVersion);
  app.add_option("--rig", rig, "A rig file, or sim:PRESET")->capture_default_str();
  app.add_option("--seed", seed, "Seed of all noise");
  app.add_option("--speed", speed, "Times real time, or max")->capture_default_str();
  app.add_option("--clock", options.clock, "Wait for the host, or run free as a real bench does")
      ->check(clocks);
  app.add_option("--default-clock", options.default_clock, "If the rig file names no clock")
      ->check(clocks)
      ->capture_default_str();
  app.add_flag("--attached", attached, "Ignore signals, and end when standard input is closed");
  app.add_flag("--keys", keys, "List the keys of [simulation], and end");
  try {
    app.parse(argc, argv);
    if (keys) return print_keys();
    if (!seed.empty()) options.seed = parse_seed(seed);
    options.speed = parse_speed(speed);
    // Ctrl-C reaches the whole process group, and the host needs the bench to make it safe.
    if (attached) {
      for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGTSTP}) std::signal(number, SIG_IGN);
    }
    sim::Simulator simulator(load_rig_text(rig), std::filesystem::path(rig).parent_path(), options);
    fmt::print("{}", simulator.description());
    std::fflush(stdout);
    simulator.run(attached ? STDIN_FILENO : -1);
    return kExitDone;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kExitDone : kExitBadInput;
  } catch (const std::exception& error) {
    fmt::print(stderr, "photorig-sim: {}\n", error.what());
    return exit_status_for(error);
  }
}
