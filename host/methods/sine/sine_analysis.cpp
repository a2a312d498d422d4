// Cycle averages, and gain, phase and harmonics from sinusoids fitted to each cycle.
#include "host/methods/sine/sine_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "host/methods/models/flicker/flicker_fit.h"
#include "host/methods/shared/periodic/periodic_analysis.h"
#include "protocols/stimulus/sinusoid.h"

namespace photorig {
namespace {

// The monitor may differ from the command by this share, or these radians, before it is reported.
constexpr double kLightTolerance = 0.05;
constexpr std::int64_t kCyclesToJudgeLight = 5;

// The frequency and its next two multiples.
constexpr std::size_t kHarmonics = 3;

const TableSpec kFlickerTable = {
    "flicker",
    {"experiment", "mean_level", "modulation", "measure", "frequency_hz", "se_hz", "status",
     "above_hz", "below_hz", "criterion", "response", "unit", "mean_photons_per_cm2_s", "text"}};

class SineAnalysis final : public PeriodicAnalysis {
 public:
  SineAnalysis(AnalysisSetup given, std::string reference)
      : PeriodicAnalysis(std::move(given), "sine", std::move(reference)) {
    int number = 0;
    for (const Condition& condition : setup().conditions) {
      const double hz = condition.at("frequency_hz");
      const double light = condition.at("amplitude") * hold_gain(hz / setup().apparatus.rate_hz);
      set_tones(++number, {{hz, Phasor(light)}, {2 * hz}, {3 * hz}});
    }
  }

 private:
  void add_cycles(const Sweep& sweep, std::span<const double> response) override {
    const Epoch& epoch = sweep.epochs.at(0);
    const Sinusoid sinusoid{epoch.light.phase_step};
    const double per_sample = sinusoid.turns_per_sample();
    const double first_turns = sinusoid.turns_at_tick(epoch.light.phase);
    const std::int64_t cycles = std::llround(static_cast<double>(sweep.samples) * per_sample);
    const auto start_of = [&](std::int64_t cycle) {
      const std::int64_t sample =
          std::llround((static_cast<double>(cycle) - first_turns) / per_sample);
      return static_cast<std::size_t>(cycle == cycles ? sweep.samples
                                                      : std::max<std::int64_t>(sample, 0));
    };
    for (std::int64_t cycle = 0; cycle < cycles; ++cycle) {
      const std::size_t start = start_of(cycle);
      fit_cycle(sweep, response, start, start_of(cycle + 1) - start,
                first_turns + static_cast<double>(start) * per_sample);
    }
    judge_light(sweep.condition);
  }

  void fit_cycle(const Sweep& sweep, std::span<const double> response, std::size_t start,
                 std::size_t length, double tick_turns) {
    const Apparatus& apparatus = setup().apparatus;
    const Epoch& epoch = sweep.epochs[0];
    const double per_sample = Sinusoid{epoch.light.phase_step}.turns_per_sample();
    const auto skew_turns = [&](std::size_t channel) {
      return apparatus.channel(channel).skew_s * apparatus.rate_hz * per_sample;
    };
    const ChannelScale& scale = apparatus.channel(kResponseChannel);
    std::array<Phasor, kHarmonics> phasors;
    double baseline = 0;
    for (std::size_t i = 0; i < kHarmonics; ++i) {
      const auto multiple = static_cast<double>(i + 1);
      const SinusoidFit found = fit_sinusoid(response.data() + start, length, 1,
                                             multiple * (tick_turns + skew_turns(kResponseChannel)),
                                             multiple * per_sample);
      phasors[i] = scale.scale * found.phasor;
      if (i == 0) baseline = scale.value(found.constant);
    }
    add_cycle(sweep, response, start, length, baseline, phasors);

    const MonitorSpec& monitor = apparatus.rig.monitor;
    if (!monitor.volts_per_level || setup().condition(sweep.condition).find("blank_of")) return;
    // A quick monitor sees the staircase itself, whose steps are the values of their middles.
    const double delay_turns = monitor.filtered ? skew_turns(kMonitorChannel) : per_sample / 2;
    const Phasor seen = fit_sinusoid(sweep.codes.data() + start * kPairChannels + kMonitorChannel,
                                     length, kPairChannels, tick_turns + delay_turns, per_sample)
                            .phasor /
                        (monitor.filtered ? hold_gain(per_sample) : 1);
    lights_[sweep.condition].add(seen * apparatus.channel(kMonitorChannel).scale /
                                 (*monitor.volts_per_level * epoch.light.amplitude / kFullLevel));
  }

  void judge_light(int condition) {
    const PhasorAverage* seen = light_seen(condition);
    if (seen == nullptr || seen->n() < kCyclesToJudgeLight) return;
    if (setup().experiment.settings.text("reference") == "monitor") return;
    if (std::abs(seen->mean() - 1.0) < kLightTolerance + 5 * *seen->size_se()) return;
    warn(fmt::format(
        "at {:.4g} Hz the monitor sees other light than was commanded (see monitor_gain in "
        "bode.csv). Calibrate the source, or set reference = \"monitor\"",
        setup().condition(condition).at("frequency_hz")));
  }

  const PhasorAverage* light_seen(int number) const override {
    const auto found = lights_.find(number);
    return found == lights_.end() ? nullptr : &found->second;
  }

  Diagnostic name_distortion(std::size_t index, const Tone& /*tone*/) const override {
    return {index == 1 ? "harmonic_2" : "harmonic_3"};
  }

  void write_more(TableWriter& writer, std::span<const BodeRow> rows) const override {
    const Condition& condition = setup().condition(*rows.front().condition);
    FlickerCurve curve = flicker_curve(setup(), condition);
    for (const BodeRow& row : rows) {
      if (!row.gain_se) continue;
      curve.points.push_back({row.point.frequency_hz, std::abs(row.point.response), *row.gain_se,
                              static_cast<double>(row.n)});
    }
    const double level = condition.at("mean_level");
    for (const FlickerLimit& limit : flicker_limits(curve).limits) {
      writer.row(kFlickerTable,
                 {setup().number, level, condition.at("modulation"), limit.measure,
                  limit.frequency_hz, limit.se_hz, limit.status(), limit.above_hz, limit.below_hz,
                  limit.criterion, limit.response, curve.unit, setup().photons_per_cm2_s(level),
                  limit.text.empty() ? TableCell() : TableCell(limit.text)});
    }
  }

  std::map<int, PhasorAverage> lights_;
};

}  // namespace

std::unique_ptr<Analysis> make_sine_analysis(AnalysisSetup setup) {
  std::string reference = setup.experiment.settings.text("reference");
  return std::make_unique<SineAnalysis>(std::move(setup), std::move(reference));
}

}  // namespace photorig
