// replay and rerun: a session played again, from its samples or from its settings.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <regex>

#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/cli/recording_info.h"
#include "host/cli/run_session.h"
#include "host/methods/analysed_session.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

void print_warnings_of(const AnalysedSession& session) {
  for (const std::string& warning : session.summary().warnings) print_warning(warning);
}

int replay(const Arguments& arguments) {
  refuse_to_replay_a_recording(arguments.text("SESSION"));
  print_warnings_of(AnalysedSession(arguments.text("SESSION")));
  return replay_session({.session = arguments.text("SESSION"),
                         .socket = arguments.text("--socket"),
                         .simulator = {.speed = arguments.text("--speed")},
                         .json = arguments.has("--json"),
                         .plots = isatty(STDOUT_FILENO) != 0},
                        arguments.has("--paused"));
}

class ScratchFolder {
 public:
  ScratchFolder() {
    std::string pattern = fs::temp_directory_path() / "photorig-rerun-XXXXXX";
    if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
    path_ = pattern;
  }
  ~ScratchFolder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  std::string write(const std::string& name, const std::string& text) const {
    std::ofstream file(path_ / name, std::ios::binary);
    if (!(file << text).flush()) throw std::runtime_error("cannot write in " + path_.string());
    return path_ / name;
  }

 private:
  fs::path path_;
};

// Points a key of the rig at another file, beside the rig's own. `was` is a pattern for its value.
std::string redirected(const std::string& rig, const std::string& key, const std::string& name,
                       const std::string& was = R"re("([^"\\\n]|\\.)*"|'[^'\n]*')re") {
  const std::regex value("(\\b" + key + R"re(["']?\s*=\s*)()re" + was + ")");
  return std::regex_replace(rig, value, "$1\"" + name + "\"");
}

std::string quoted_pattern(const std::string& text) {
  return "[\"']" + std::regex_replace(text, std::regex(R"([\^$\\.*+?()\[\]{}|])"), R"(\$&)") +
         "[\"']";
}

std::string seed_of(AnalysedSession& session, const std::string& name) {
  const std::optional<SourceText> bench = session.rig_sources().bench;
  if (!bench) throw InputError(name + ": only a session of a simulated rig can be run again");
  std::smatch seed;
  const std::string first_line = bench->text.substr(0, bench->text.find('\n'));
  if (!std::regex_match(first_line, seed, std::regex("# seed ([0-9]+), in lockstep")) ||
      session.summary().board.name != "native") {
    throw InputError(name +
                     ": its samples depended on the host's timing. Only sessions of the native "
                     "board in lockstep can be run again");
  }
  const auto steered = [](const Event& event) {
    return event.kind == "paused" || event.kind == "manual" || event.kind == "experiment_cancelled";
  };
  if (!session.summary().complete() || std::ranges::any_of(session.events(), steered)) {
    throw InputError(name + ": it was stopped, paused or steered by hand, which no seed repeats");
  }
  return seed[1];
}

std::optional<SampleIndex> first_difference(AnalysedSession& old, AnalysedSession& fresh) {
  constexpr std::int64_t kBlockSamples = 1 << 16;
  const std::int64_t samples = std::max(old.summary().samples, fresh.summary().samples);
  for (SampleIndex first = 0; first < samples; first += kBlockSamples) {
    const std::vector<std::uint16_t> was = old.codes(first, kBlockSamples);
    const std::vector<std::uint16_t> is = fresh.codes(first, kBlockSamples);
    if (was == is) continue;
    return first +
           (std::ranges::mismatch(was, is).in1 - was.begin()) / std::ssize(old.summary().channels);
  }
  return std::nullopt;
}

int rerun(const Arguments& arguments) {
  const std::string name = arguments.text("SESSION");
  AnalysedSession old(name);
  print_warnings_of(old);
  RunOptions options{.session = arguments.text("--out"),
                     .simulator = {seed_of(old, name), "max", "lockstep"},
                     .quiet = true};
  const ScratchFolder folder;
  const RigSources sources = old.rig_sources();
  std::string rig = sources.rig.text;
  if (sources.calibration) {
    folder.write("calibration.toml", sources.calibration->text);
    rig = redirected(rig, "calibration", "calibration.toml");
  }
  if (const std::optional<SourceText> spectrum = old.file("cell_spectrum")) {
    folder.write("spectrum.csv", spectrum->text);
    rig = redirected(rig, "sensitivity_file", "spectrum.csv");
  }
  for (const auto& [led, spectrum] : sources.spectra) {
    const std::string file = fmt::format("stored-spectrum-of-{}.csv", led);
    folder.write(file, spectrum.text);
    rig = redirected(
        rig, "spectrum", file,
        quoted_pattern(rig_settings(sources).text(fmt::format("leds.{}.spectrum", led))));
  }
  options.rig = folder.write("rig.toml", rig);
  for (const Event& event : old.events()) {
    if (event.kind != "experiment_started") continue;
    options.experiments.push_back(old.setup(event.experiment).experiment.source);
  }
  if (const int status = run_session(options); status != kExitDone) return status;

  AnalysedSession fresh(options.session);
  const std::optional<SampleIndex> difference = first_difference(old, fresh);
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line({{"identical", !difference},
                                   {"samples", old.summary().samples},
                                   {"first_difference", difference ? Json(*difference) : Json()}}));
  } else if (difference) {
    fmt::print("The samples differ from sample {} on, at {:.3f} s. {} was recorded by {}\n",
               *difference, old.time_s(*difference), name, old.summary().software);
  } else {
    fmt::print("All {} samples are identical\n", old.summary().samples);
  }
  return difference ? kExitFailed : kExitDone;
}

}  // namespace

std::vector<Command> replay_commands() {
  return {
      {"replay",
       "Play a session through the online pipeline",
       "A daemon plays it, so the window and scripts can attach as they would to a live rig.\n\n"
       "Example:\n  photorig replay cell1.prig --speed 10",
       {kSessionOption,
        {"--speed", "Times real time, or max (default 1)"},
        {"--paused", "Wait for `photorig resume`, so that others can attach first",
         Option::Kind::kFlag},
        kSocketOption,
        kJsonOption},
       replay},
      {"rerun",
       "Run a simulated session again from its own settings and seed, and compare the samples",
       "Exit status 0 if every sample is the same, and 1 if not.\n\n"
       "Example:\n  photorig rerun cell1.prig --out again.prig",
       {kSessionOption,
        {"--out", "The session to create", Option::Kind::kValue, true},
        kJsonOption},
       rerun},
  };
}

}  // namespace photorig
