// Gain, phase and averages by sinusoids, multisines and pulses, through the whole path. The cells
// are the preset bee with time constants of 2.2 to 3.2 ms, and the truth is its equations at the
// start. An interval is 1.96 errors, so Student's on n - 1 holds at least as often.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tests/science/study.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

constexpr double kInterval = 1.96;
constexpr double kLevel = 0.1;

const std::string kLit = "mean_levels = 0.1\nadapt_s = 1\n";
const std::string kQuick = "sample_rate_hz = 1000\n";
const std::string kSine = kLit + "protocol = 'sine'\nsettle_s = 0.3\n";
const std::string kOrdinarySine =
    kSine + kQuick + "frequencies_hz = [2, 5, 10, 20, 40]\ncycles = [8, 20, 40, 80, 160]\n";
const std::string kMultisine = kLit +
                               "protocol = 'multisine'\nsettle_s = 0.3\nsample_rate_hz = 2000\n"
                               "frequencies_hz = [3, 7, 11, 19, 31]\n";
const std::string kPulses = kLit + kQuick +
                            "protocol = 'pulse'\namplitudes = [0.06, -0.06]\nwidth_ms = 6\n"
                            "before_ms = 30\nfrequencies_hz = [10, 20, 40]\n";
const std::string kFlashes =
    kQuick + "protocol = 'pulse'\nwidth_ms = 5\nadapt_s = 0.5\namplitudes = 0.02\n";

// Only blanks can measure a small pick-up under a sinusoid.
const std::string kBlanks = "artefact_sweeps = 10\n";
const std::string kBehindShutter = "[light]\nthrough_shutter = true";

// Spread evenly over 0 to 1, and differently for each `aspect`.
double share_of(const StudiedCell& studied, int aspect) {
  return std::fmod(static_cast<double>(studied.seed) * std::sqrt(2.0 + 3 * aspect), 1.0);
}

// From `least` to `most`, evenly in the logarithm.
long count_for(const StudiedCell& studied, double least, double most) {
  return std::lround(least * std::pow(most / least, share_of(studied, 1)));
}

// An experiment on one bee.
struct BeeRun {
  // `flaws` go in [simulation.cell].
  BeeRun(const StudiedCell& studied, const std::string& experiment, const std::string& flaws = "")
      : cell{8, 8, 0.0022 + 0.001 * share_of(studied, 0), 100, 800} {
    const std::string rig =
        fmt::format("[simulation]\ndisturbances = '{}'\n[simulation.cell]\ntau_ms = {}\n{}",
                    studied.disturbances(), 1000 * cell.tau_s, flaws);
    warned = lab.run(lab.write("e.toml", experiment), lab.write("rig.toml", rig),
                     {"--seed", std::to_string(studied.seed)})
                 .err.find("warning") != std::string::npos;
  }

  double cell_time_s(double rate_hz) const {
    const CsvRow last = lab.table("sweeps").back();
    return last.number("start_s") + last.number("samples") / rate_hz;
  }

  // `turn_deg` and `latency_s` are what a flaw adds to the phase.
  void judge_bode(Findings& findings, const std::string& name = "", double turn_deg = 0,
                  double latency_s = 0) const {
    findings.run(warned);
    for (const CsvRow& row : lab.table("bode")) {
      const double hz = row.number("frequency_hz");
      const CascadeCell::Transfer truth = cell.transfer(kLevel, hz);
      findings.estimate(name + "gain", row.number("gain"), row.number("gain_se"),
                        kInterval * row.number("gain_se"), truth.gain);
      if (row.text("phase_deg").empty()) continue;
      findings.estimate(name + "phase (deg)", row.number("phase_deg"), row.number("phase_se_deg"),
                        kInterval * row.number("phase_se_deg"),
                        truth.phase_deg + turn_deg - 360 * hz * latency_s, false);
    }
  }

  // Of kFlashes, from the mean before them: at the true peak, and half as late again.
  void judge_average(Findings& findings, const std::string& name = "") const {
    findings.run(warned);
    const Csv rows = rows_where(lab.table("averages"), "channel", "0");
    const auto onset =
        std::ranges::find_if(rows, [](const CsvRow& row) { return row.number("time_s") >= 0; });
    double baseline = 0;
    for (auto row = rows.begin(); row != onset; ++row)
      baseline += row->number("mean") / static_cast<double>(onset - rows.begin());
    const std::vector<double> truth = cell.pulse_mv(0, 0.02, 0.005, 0.045, 0.001);
    const std::ptrdiff_t peak = std::ranges::max_element(truth) - truth.begin();
    for (const auto& [part, sample] : {std::pair("peak", peak), std::pair("fall", 3 * peak / 2)}) {
      if (sample >= rows.end() - onset) continue;
      const CsvRow& row = onset[sample];
      findings.estimate(name + part, row.number("mean") - baseline, row.number("sem"),
                        kInterval * row.number("sem"), truth.at(static_cast<std::size_t>(sample)));
    }
  }

  Lab lab;
  CascadeCell cell;
  bool warned = false;
};

// Half the cells get the same experiment, and the others one of a second to two minutes.
void sine(const StudiedCell& studied, Findings& findings) {
  const bool same = studied.seed % 2 == 1;
  const std::string any_length = fmt::format("{}{}frequencies_hz = [7, 13, 23, 43]\ncycles = {}\n",
                                             kSine, kQuick, count_for(studied, 5, 400));
  BeeRun(studied, (same ? kOrdinarySine : any_length) + kBlanks + "modulation = 0.2",
         kBehindShutter)
      .judge_bode(findings, same ? "20 s: " : "any length: ");
}

void without_blanks(const StudiedCell& studied, Findings& findings) {
  BeeRun(studied, kOrdinarySine + "modulation = 0.2").judge_bode(findings);
}

void two_cycles(const StudiedCell& studied, Findings& findings) {
  BeeRun(studied, kLit +
                      "protocol = 'sine'\nsettle_s = 0\nsample_rate_hz = 400\nmodulation = 0.2\n"
                      "frequencies_hz = [0.1, 0.2, 0.5]\ncycles = 2")
      .judge_bode(findings);
}

// The precision is one that the noise allows in seconds.
void stopped_early(const StudiedCell& studied, Findings& findings) {
  BeeRun(studied,
         fmt::format("{}{}{}frequencies_hz = [5, 10, 20, 45]\nmodulation = 0.2\n"
                     "cycles = 500\nprecision = {}",
                     kSine, kQuick, kBlanks, 0.007 + 0.018 * studied.scale()),
         kBehindShutter)
      .judge_bode(findings);
}

void multisine(const StudiedCell& studied, Findings& findings) {
  BeeRun(studied,
         fmt::format("{}{}modulation = 0.2\ncycles = {}", kMultisine, kBlanks,
                     count_for(studied, 6, 50)),
         kBehindShutter)
      .judge_bode(findings);
}

// Every other cell may stop early.
void pulse_transfer(const StudiedCell& studied, Findings& findings) {
  const double precision = studied.seed % 2 == 0 ? 0.01 + 0.02 * studied.scale() : 0.001;
  BeeRun(studied, fmt::format("{}sweep_ms = 100\nrepeats = {}\nprecision = {}", kPulses,
                              count_for(studied, 20, 300), precision))
      .judge_bode(findings);
}

void pulse_average(const StudiedCell& studied, Findings& findings) {
  BeeRun(studied, fmt::format("{}before_ms = 60\nsweep_ms = 100\nrepeats = {}", kFlashes,
                              count_for(studied, 15, 300)))
      .judge_average(findings);
}

// Each cell has one flaw, of a size of its own.
void broken(const StudiedCell& studied, Findings& findings) {
  const double size = share_of(studied, 1);
  const std::string ordinary = kOrdinarySine + "modulation = 0.2";
  const auto near_mains = [](double hz) {
    return fmt::format("{}{}modulation = 0.2\ncycles = 60\nfrequencies_hz = [7, 17, 33, {}]", kSine,
                       kQuick, hz);
  };
  switch (studied.seed % 7) {
    case 0:
      return BeeRun(studied, ordinary, "inverted = true\nrest_mv = -30")
          .judge_bode(findings, "inverted: ", -180);
    case 1: {
      const double latency_ms = std::round(2 + 18 * size);
      return BeeRun(studied, ordinary, fmt::format("latency_ms = {}", latency_ms))
          .judge_bode(findings, "latency: ", 0, latency_ms / 1000);
    }
    case 2:
      return BeeRun(studied, fmt::format("{}modulation = {}", kOrdinarySine, 0.3 + 0.6 * size))
          .judge_bode(findings, "distorted: ");
    case 3:
      return BeeRun(studied, fmt::format("{}repeats = 60\ninterval_s = 0.15\nsweep_ms = {}",
                                         kPulses, std::round(25 + 35 * size)))
          .judge_bode(findings, "cut short: ");
    case 4:
      return BeeRun(studied, fmt::format("{}repeats = 60\nbefore_ms = 10\nsweep_ms = {}", kFlashes,
                                         std::round(28 + 30 * size)))
          .judge_average(findings, "too soon: ");
    case 5:
      return BeeRun(studied, near_mains(std::round(48 + 4 * size)), "hum_mv = 0.3\nhum_hz = 50.03")
          .judge_bode(findings, "on the hum: ");
    default:
      return BeeRun(studied, near_mains(std::round(52 + 6 * size)), "hum_mv = 0.5\nhum_hz = 59.9")
          .judge_bode(findings, "60 Hz: ");
  }
}

// With one number of cycles for all frequencies, the worst of them sets it.
void cell_time(const StudiedCell& studied, Findings& findings) {
  const std::string until =
      fmt::format("modulation = 0.3\ncycles = 2000\nprecision = {}", 0.01 + 0.02 * studied.scale());
  const BeeRun sines(studied, kSine + kQuick + "frequencies_hz = [3, 7, 11, 19, 31]\n" + until);
  double most_cycles = 0;
  double cycle_of_each_s = 0;
  for (const CsvRow& row : sines.lab.table("bode")) {
    most_cycles = std::max(most_cycles, row.number("n"));
    cycle_of_each_s += 1 / row.number("frequency_hz");
  }
  findings.figure("s: sine, stopped early", sines.cell_time_s(1000));
  findings.figure("s: sine, the worst frequency's cycles for all", most_cycles * cycle_of_each_s);
  findings.figure("s: multisine, stopped early",
                  BeeRun(studied, kMultisine + until).cell_time_s(2000));
}

const AddStudy kSineStudy({"sine", 160, 4, sine});
const AddStudy kBareStudy({"sine-without-blanks", 100, 3, without_blanks});
const AddStudy kTwoCycleStudy({"sine-two-cycles", 100, 3, two_cycles});
const AddStudy kEarlyStudy({"sine-stopped-early", 100, 3, stopped_early});
const AddStudy kMultisineStudy({"multisine", 100, 3, multisine});
const AddStudy kPulseStudy({"pulse-transfer", 100, 3, pulse_transfer});
const AddStudy kAverageStudy({"pulse-average", 100, 3, pulse_average});
const AddStudy kBrokenStudy({"transfer-broken", 70, 4, broken, CellKind::kBroken});
const AddStudy kCellTimeStudy({"cell-time", 10, 1, cell_time, CellKind::kCompared});

}  // namespace
}  // namespace photorig::test
