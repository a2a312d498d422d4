// Gain and phase by sinusoids, pulses and multisines, through the whole path.
#include <gsl/gsl_cdf.h>

#include <cmath>

#include "tests/science/study.h"
#include "tests/support/cascade_rig.h"

namespace photorig::test {
namespace {

const std::string kCommon = "mean_levels = 0.1\nsample_rate_hz = 2000\nadapt_s = 0.5\n";
const std::string kSine = kCommon + "protocol = 'sine'\nmodulation = 0.1\nsettle_s = 0.2\n";
const std::string kMultisine =
    kCommon + "protocol = 'multisine'\nmodulation = 0.1\nsettle_s = 0.2\n";
const std::string kFrequencies = "frequencies_hz = [3, 7, 11, 19, 31]\n";

CascadeCell cell_for(std::uint64_t seed) {
  return {6, 6, 0.003 + 0.002 * std::fmod(0.618034 * static_cast<double>(seed), 1.0), 30, 400};
}

// The rows of bode.csv, and the cell time that they took.
std::pair<Csv, double> measure(std::uint64_t seed, const std::string& experiment) {
  const Lab lab;
  lab.run(lab.write("e.toml", experiment), cascade_rig(lab, cell_for(seed), "", "", 0.1),
          {"--seed", std::to_string(seed)});
  const CsvRow last = lab.table("sweeps").back();
  return {lab.table("bode"), last.number("start_s") + last.number("samples") / 2000};
}

void judge(const std::string& name, std::uint64_t seed, const CsvRow& row, Findings& findings) {
  const CascadeCell::Transfer truth = cell_for(seed).transfer(0.1, row.number("frequency_hz"));
  const double t = gsl_cdf_tdist_Pinv(0.975, row.number("n") - 1);
  findings.estimate("gain" + name, row.number("gain"), row.number("gain_se"),
                    t * row.number("gain_se"), truth.gain);
  findings.estimate("phase (deg)" + name, row.number("phase_deg"), row.number("phase_se_deg"),
                    t * row.number("phase_se_deg"), truth.phase_deg, false);
}

void sine(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  // The first stops at its cap, and the second by its precision.
  const Csv bode =
      measure(seed, kSine + "frequencies_hz = [10, 20]\ncycles = [12, 1000]\nprecision = 0.007")
          .first;
  judge("", seed, bode.at(0), findings);
  judge(", stopped early", seed, bode.at(1), findings);
}

void pulses(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const std::string text =
      kCommon +
      "protocol = 'pulse'\namplitudes = [0.08, -0.08]\nwidth_ms = 4\nbefore_ms = 20\n"
      "sweep_ms = 130\nfrequencies_hz = 20\nrepeats = 100\nprecision = 0.05";
  judge(", stopped early", seed, measure(seed, text).first.at(0), findings);
}

void multisine(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  judge("", seed, measure(seed, kMultisine + kFrequencies).first.at(2), findings);
}

// With one number of cycles for all frequencies, the worst of them sets it.
void cell_time(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const auto [rows, early_s] =
      measure(seed, kSine + kFrequencies + "cycles = 10000\nprecision = 0.01");
  double most_cycles = 0;
  double cycle_of_each_s = 0;
  for (const CsvRow& row : rows) {
    most_cycles = std::max(most_cycles, row.number("n"));
    cycle_of_each_s += 1 / row.number("frequency_hz");
  }
  findings.figure("s to 1%: sine, stopped early", early_s);
  findings.figure("s to 1%: sine, the worst frequency's cycles for all",
                  most_cycles * cycle_of_each_s);
  findings.figure(
      "s to 1%: multisine, stopped early",
      measure(seed, kMultisine + kFrequencies + "cycles = 1000\nprecision = 0.01").second);
}

const AddStudy kSineStudy({"sine", 200, 8, sine});
const AddStudy kPulseStudy({"pulse-transfer", 200, 8, pulses});
const AddStudy kMultisineStudy({"multisine", 200, 8, multisine});
const AddStudy kCellTimeStudy({"cell-time", 20, 3, cell_time});

}  // namespace
}  // namespace photorig::test
