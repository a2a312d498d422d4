// An experiment, a rig, a calibration, the spectrum of an LED `a` and a waveform, parted by form
// feeds: from the text to a plan's trials, and to a simulated cell. Those that are left out are
// sound ones.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <random>

#include "firmware-sim/simulator/data_sheet.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "tests/fuzz/results.h"
#include "tests/support/lab.h"

namespace photorig::fuzz {
namespace {

constexpr int kTrials = 40;
constexpr const char* kWaveformFile = "waveform.csv";
constexpr const char* kStages =
    "[axes.polariser]\ndriver = 'zaber'\nport = 'sim'\n[axes.angle]\ndriver = 'zaber'\nport = "
    "'sim'\n";
constexpr const char* kUsualRig = "[simulation]\n";

const std::array kBoards = {BoardInfo{"native", 1, 14, 12, 1e6, 20, 50000, 32, 64},
                            BoardInfo{"mega2560", 1, 10, 12, 2e6, 31, 5000, 32, 2}};

std::string take_part(std::string_view& input) {
  const std::string_view part = input.substr(0, input.find('\f'));
  input.remove_prefix(std::min(part.size() + 1, input.size()));
  return std::string(part);
}

// As the simulator does, but that it opens no port and no file that the text names.
SourceText simulate(const SourceText& rig, const Settings& keys, const SpectrumFiles& spectra) {
  const Settings simulation = sim::parse_simulation(rig);
  const sim::BenchSettings bench = sim::bench_settings(simulation, keys, 1, spectra);
  const std::unique_ptr<sim::Cell> cell = sim::make_cell(simulation, 1);
  for (const double level : {0.0, 1.0, 1e-3}) cell->advance(level, 2e-4);
  insist(std::isfinite(cell->response()), "a cell's response is a number");
  std::map<std::string, std::string> wiring = {{"board.port", "\"a\""}};
  for (const std::string& role : instrument_roles()) {
    if (is_emulated(keys, role)) wiring[role + ".port"] = fmt::format("\"{}\"", role);
  }
  if (bench.has_lamp && !keys.has("wavelength_selector.driver")) {
    wiring["wavelength_selector.driver"] = "\"newport-cornerstone\"";
    wiring["wavelength_selector.port"] = "\"b\"";
  }
  return {"bench", sim::data_sheet(bench, wiring)};
}

// What the firmware would refuse in mid-run, with the light on.
void check_playable(const Epoch& segment, const BoardInfo& board) {
  insist(segment.samples > 0, "a segment lasts");
  insist(segment.light.amplitude <=
             std::min<int>(segment.light.level, kFullLevel - segment.light.level),
         "a sinusoid stays between dark and full light");
  if (!segment.has(Epoch::kMoveWedge)) return;
  insist(segment.wedge_speed > 0 && segment.wedge_speed <= board.max_steps_per_sample * 65536U,
         "the wedge moves at a speed that the board can step");
}

void check_trial(const Trial& trial, const Plan& plan, const Apparatus& apparatus) {
  insist(trial.condition >= 1 && trial.condition <= std::ssize(plan.conditions()),
         "a trial has a condition");
  for (const Epochs* segments : {&trial.adaptation, &trial.lead_in, &trial.sweep}) {
    for (const Epoch& segment : *segments) check_playable(segment, apparatus.board);
  }
  std::int64_t samples = 0;
  for (const Epoch& segment : trial.sweep) samples += segment.samples;
  insist(samples > 0 && samples <= kMaxSweepSamples, "a sweep has a length within the limit");
}

void follow_plan(const Experiment& experiment, const Apparatus& apparatus, std::uint32_t seed) {
  const std::unique_ptr<Plan> plan = experiment.method->plan(experiment.settings, apparatus);
  write_results(*make_analysis({1, experiment, apparatus, plan->conditions()}));
  std::minstd_rand random(seed);
  for (int i = 0; i < kTrials; ++i) {
    insist(std::isfinite(plan->remaining_s()), "the time left is a number");
    const std::optional<Trial> trial = plan->next();
    insist(trial || i > 0, "a plan has a trial");
    if (!trial) return;
    check_trial(*trial, *plan, apparatus);
    Outcome outcome{.precise_enough = random() % 16 == 0};
    if (random() % 8 != 0) outcome.peak = static_cast<double>(random() % 30);
    if (trial->wedge_steps && trial->wavelength_nm)
      outcome.density = apparatus.rig.wedge.density(*trial->wedge_steps, *trial->wavelength_nm);
    plan->feed(outcome);
  }
}

Rig read_rig(const std::string& text, const std::string& calibration, const std::string& spectrum) {
  RigSources sources{.rig = decode_text("rig", text)};
  if (!spectrum.empty()) sources.spectra["a"] = decode_text("spectrum", spectrum);
  const Settings keys = check_rig_keys(sources.rig);
  if (is_simulated(sources.rig)) sources.bench = simulate(sources.rig, keys, sources.spectra);
  if (!calibration.empty()) sources.calibration = decode_text("calibration", calibration);
  return parse_rig(sources);
}

bool run(std::string_view input) {
  const auto seed = static_cast<std::uint32_t>(input.size());
  return is_taken([&] {
    const Experiment experiment =
        parse_experiment(decode_text((scratch_folder() / "experiment").string(), take_part(input)));
    static const Rig usual = read_rig(kUsualRig, "", "");
    const std::string text = take_part(input);
    const std::string calibration = take_part(input);
    const std::string spectrum = take_part(input);
    const Rig rig = text.empty() ? usual : read_rig(text, calibration, spectrum);
    if (experiment.settings.has("file")) {
      if (experiment.settings.text("file") != kWaveformFile)
        throw InputError("no other file is read");
      write_scratch_file(kWaveformFile, input);
    }
    const bool mega = text.find("mega2560") != std::string::npos;
    BoardInfo board = kBoards[mega ? 1 : 0];
    // Noise is refused by a board that cannot stream.
    if (!mega && experiment.method->protocol == "noise") board.offer.emplace();
    follow_plan(experiment, apparatus_for(experiment, rig, board), seed);
  });
}

Texts seeds() {
  const auto example = [](const char* name) { return test::read_file(test::example(name)); };
  Texts seeds = {
      "protocol = \"flash-scan\"\nwavelengths_nm = [350, 450, 550]\nreference_nm = 450\n",
      "protocol = \"pulse\"\namplitudes = 0.5\nwidth_ms = 5\nsweep_ms = 90\nartefact_sweeps = 2\n"
      "trigger_wait_s = 1\n\f[simulation]\npreset = \"limulus-ventral\"\n[light]\n"
      "through_shutter = true\n",
      "protocol = \"spectral-scan\"\nwavelengths_nm = 400\ncriteria = 5\n\f[simulation]\n"
      "preset = \"limulus-adapting\"\n[wedge]\ndriver = \"free-running\"\n",
      "protocol = \"spectral-scan\"\nwavelengths_nm = [360, 440]\ncriteria = "
      "5\n\f[simulation]\n\f" +
          test::read_file(test::source_path("tests/data/calibration-1.toml"))};
  const std::string pulse =
      "protocol = \"pulse\"\namplitudes = 0.5\nwidth_ms = 5\nsweep_ms = 90\n\f";
  seeds.push_back(
      pulse +
      "simulation.bench = \"led-array\"\n[leds.green]\nwavelength_nm = 540\nwidth_nm = 15\n"
      "[leds.white]\nwavelength_nm = 500\n[inputs.a]\nunit = \"pA\"\n[current]\nmax_na = 1\n"
      "[axes.angle]\ndriver = \"zaber\"\nport = \"sim\"\n\f" +
      test::read_file(test::source_path("tests/data/calibration-2.toml")));
  seeds.push_back(pulse +
                  "[simulation]\n[leds.a]\nspectrum = \"f\"\nspectrum_column = \"power\"\n[wedge]\n"
                  "driver = \"manual\"\ndensities = [0, 1, 2]\n\f\f"
                  "nm,dark,power\n300,1,0.01\n440,1,-0.01\n460,1,1\n480,1,0.02\n700,1,0\n");
  const std::array experiments = {example("spectral-scan.toml"), example("pulse.toml")};
  for (const std::string& text : files_in(test::source_path("docs/examples"), ".toml")) {
    if (parse_document({"example", text}).has("file")) {
      seeds.push_back(text + "\f\f\f\f" + example(kWaveformFile));
      continue;
    }
    if (parse_document({"example", text}).has("protocol")) {
      // On the first of these rigs that has its parts.
      const Texts tries = {text, text + "\f" + example("demo/bee-led-rig.toml"),
                           text + "\f" + example("led-rig.toml") + kStages};
      const auto played = std::ranges::find_if(tries, run);
      seeds.push_back(played == tries.end() ? text : *played);
      continue;
    }
    // A rig goes with whichever experiment it can play.
    for (const std::string& experiment : experiments) {
      if (std::string both = fmt::format("{}\f{}", experiment, text); run(both))
        seeds.push_back(std::move(both));
    }
  }
  return seeds;
}

// Whole lines, with each key at the ends of its range.
Texts words() {
  Texts words = {"\f", "[simulation]\n", "inf", "nan", "e-9", "e9", ", 0", "0.", "{", "}", "'''"};
  const auto add = [&](const Fields& fields) {
    for (Field field : fields) {
      std::ranges::replace(field.key, '*', 'a');
      for (const std::string& choice : field.choices)
        words.push_back(fmt::format("\n{}=\"{}\"\n", field.key, choice));
      if (field.type == Field::Type::kFlag) words.push_back(fmt::format("\n{}=true\n", field.key));
      if (field.min == field.max) continue;
      for (const double end : {field.min, field.max})
        words.push_back(fmt::format("\n{}={}\n", field.key, end));
    }
  };
  for (const Method& kind : methods()) add(kind.fields);
  add(rig_fields());
  add(sim::simulation_fields());
  // libFuzzer takes none that is longer.
  std::erase_if(words, [](const std::string& word) { return word.size() > 64; });
  return words;
}

const bool kAdded = add_target({.name = "settings", .run = run, .seeds = seeds, .words = words});

}  // namespace
}  // namespace photorig::fuzz
