// Settings in, trials out.
#include <cmath>

#include "host/methods/method.h"
#include "host/methods/shared/scanning/flash_search.h"
#include "tests/support/catch.h"

namespace photorig {
namespace {

const std::string kRig = R"(
board.port = "not-opened"
response.gain = 30
light.through_wedge = true
wedge = {driver = "board", positions = [100, 700], densities = [3, 0]}
wavelength_selector = {driver = "newport-cornerstone", port = "unused", k_wavelengths_nm = [300, 600], k = [1, 1]}
)";
const std::string kPulse = "protocol = \"pulse\"\nsweep_ms = 100\n";
const std::string kSine = "protocol = \"sine\"\nmean_levels = 0.1\nmodulation = 0.1\n";
const std::string kScan = "protocol = \"spectral-scan\"\nwavelengths_nm = 400\n";

std::unique_ptr<Plan> plan_of(const std::string& text, const std::string& rig = kRig) {
  const BoardInfo board{"test", 1, 12, 12, 1e6, 20, 50000, 32, 1};
  const Experiment experiment = parse_experiment({"e.toml", text});
  return experiment.method->plan(experiment.settings,
                                 apparatus_for(experiment, parse_rig({{"r.toml", rig}}), board));
}

}  // namespace

TEST_CASE("settings that cannot be played are refused, naming the keys") {
  const auto [text, message] = GENERATE(table<std::string, std::string>({
      {"", "e.toml: protocol is missing"},
      {"protocl = \"sine\"", "e.toml:1: unknown key protocl. The nearest known key is protocol"},
      {"protocol = \"sin\"\nx = 1", "e.toml:1: protocol cannot be \"sin\". Did you mean \"sine\"?"},
      {kPulse + "amplitudes = 1", "e.toml:1: width_ms is missing"},
      {kPulse + "amplitudes = 1\nwidth = 5",
       "e.toml:4: unknown key width. The nearest known key is width_ms"},
      {kPulse + "amplitudes = []\nwidth_ms = 5", "e.toml:3: amplitudes must hold at least one"},
      {kPulse + "amplitudes = [1, \"a\"]\nwidth_ms = 5",
       "e.toml:3: amplitudes must be a list of numbers"},
      {kPulse + "amplitudes = nan\nwidth_ms = 5", "e.toml:3: amplitudes must be from -1 to 1"},
      {kPulse + "amplitudes = -0.1\nwidth_ms = 5", "of amplitudes on 0 of mean_levels"},
      {kPulse + "amplitudes = 1\nwidth_ms = 500", "width_ms cannot exceed sweep_ms"},
      {kPulse + "amplitudes = 1\nwidth_ms = 0.3",
       "width_ms must be a multiple of the sample period"},
      {kPulse + "amplitudes = 1\nwidth_ms = 5\nrepeats = 2.5", "repeats must be a whole number"},
      {kPulse + "amplitudes = 1e-5\nwidth_ms = 5\nmean_levels = 0.5",
       "too fine for the light's converter"},
      {kPulse + "amplitudes = 1\nwidth_ms = 5\n[extra]", "e.toml:5: unknown table [extra]"},
      {kSine + "frequencies_hz = 501", "frequencies_hz must be from 0.004 to 500"},
      {kSine + "frequencies_hz = 50\nsample_rate_hz = 200",
       "needs a sample_rate_hz of at least 400"},
      {kSine + "frequencies_hz = [1, 2, 3]\ncycles = [1, 2]", "one for each of frequencies_hz"},
      {kSine + "frequencies_hz = 1\nreference = \"monitor\"", "needs monitor.volts_per_level"},
      {kScan + "criteria = [5, -5]", "criteria must all be above 0, or all below"},
      {kScan + "criteria = 500", "at this response.gain, criteria must be from"},
      {kScan + "criteria = 5\nramp_ms = 100", "ramp_ms must be at least 150"},
      {kScan + "criteria = 5\nramp_ms = 160", "to gather speed and brake"},
      {kScan + "criteria = 5\nbackground_level = 0.1", "light.through_wedge"},
      {"protocol = \"spectral-scan\"\nwavelengths_nm = 650\ncriteria = 5",
       "the rig knows no k for 650"},
  }));
  CHECK_THROWS_WITH(plan_of(text), mentions(message));
}

TEST_CASE("a ramp is refused on a rig that cannot time it, and the reason is given") {
  CHECK_THROWS_WITH(
      plan_of(kScan + "criteria = 5\nmethod = \"ramp\"", kRig + "board.comparator = false"),
      mentions("board.comparator = false"));
}

TEST_CASE("every frequency is met to 0.1%, and its sweeps join without a jump in phase") {
  const double frequency_hz = GENERATE(0.004, 0.0137, 0.5, 3.9, 33.3, 97.1, 100.0);
  const auto plan =
      plan_of(kSine + "cycles = 47\nfrequencies_hz = " + std::to_string(frequency_hz));
  CHECK(plan->conditions().at(0).at("frequency_hz") == Approx(frequency_hz).epsilon(0.001));
  std::optional<Trial> trial = plan->next();
  Epoch last = trial->lead_in.at(0);
  double samples = 0;
  for (; trial; trial = plan->next()) {
    CHECK(trial->sweep.at(0).light.phase ==
          last.light.phase + last.samples * last.light.phase_step);
    last = trial->sweep[0];
    samples += last.samples;
  }
  CHECK(samples == Approx(47 * 5000 / frequency_hz).epsilon(0.001));
}

TEST_CASE("the wedge takes a low level, and leaves the converter its whole range") {
  const Trial trial =
      *plan_of(kPulse + "mean_levels = 0.001\namplitudes = 0.001\nwidth_ms = 5")->next();
  const double transmission = std::pow(10, -3 * (700 - *trial.wedge_steps) / 600);
  CHECK(trial.sweep.at(1).light.level > 0.98 * 65535);
  CHECK(trial.sweep[0].light.level / 65535.0 * transmission == Approx(0.001).epsilon(1e-4));
  CHECK(trial.sweep[1].light.level / 65535.0 * transmission == Approx(0.002).epsilon(1e-4));
}

TEST_CASE("stepped flashes find a saturating response's criteria within 0.025 log units") {
  const double half_density = GENERATE(0.7, 1.1, 1.53, 2.0);
  FlashSearch search({5, 15}, 0, 3);
  int flashes = 0;
  for (std::optional density = GENERATE(3.0, 1.0); density; density = search.next_density()) {
    search.add(*density, 60 / (1 + std::pow(10, *density - half_density)));
    REQUIRE(++flashes <= 8);
  }
  CHECK(search.result(15)->density == Approx(half_density + std::log10(3)).margin(0.025));
  CHECK(search.result(5)->finding == (half_density < 1.9 ? FlashSearch::Finding::kBracketed
                                                         : FlashSearch::Finding::kTooSensitive));
}

}  // namespace photorig
