// One stretch of noise, or of a file's light, played again and again without a gap.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>

#include "host/methods/models/information/information_fit.h"
#include "host/methods/noise/noise_analysis.h"
#include "host/methods/shared/waveforms/waveform_trial.h"
#include "host/numerics/fourier.h"
#include "protocols/stimulus/averaging.h"
#include "protocols/stimulus/copiable_plan.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

constexpr double kHighestShareOfRate = 0.4;
// Three bands.
constexpr double kFewestFrequencies = 3 * kFewestBinsInBand;
// So many standard deviations must fit between the mean and the brightest light.
constexpr double kLeastHeadroom = 2;

void check(const Settings& settings) {
  if (settings.has("file")) return;
  if (!settings.has("mean_level")) {
    settings.refuse({"protocol"}, "mean_level is missing. Give it, or a file of levels to play");
  }
  if (settings.has("column")) settings.refuse({"column"}, "column needs file");
}

// Its mean is 0 and its variance 1. Every multiple of the repeats' rate up to `top_bin` has the
// same power and a random phase, so that no frequency is measured poorly by chance.
std::vector<double> gaussian_noise(std::size_t samples, std::size_t top_bin, std::uint64_t seed) {
  // The engine's numbers are the same everywhere, as a distribution's are not.
  std::mt19937_64 random(seed);
  const double size = static_cast<double>(samples) / std::sqrt(2 * static_cast<double>(top_bin));
  std::vector<Phasor> bins(top_bin + 1);
  for (std::size_t bin = 1; bin <= top_bin; ++bin)
    bins[bin] = std::polar(
        size, 2 * std::numbers::pi * std::ldexp(static_cast<double>(random() >> 11), -53));
  return inverse_fourier_transform(bins, samples);
}

// What comes before a repeat when they follow one another: the waveform's end.
Epoch run_up(Epoch sweep, std::int64_t samples) {
  const Waveform& whole = *sweep.light.waveform;
  const auto count =
      static_cast<std::size_t>((samples + whole.samples_per_level - 1) / whole.samples_per_level);
  Waveform end{.samples_per_level = whole.samples_per_level};
  const std::size_t period = whole.levels.size();
  for (std::size_t i = 0; i < count; ++i)
    end.levels.push_back(whole.levels[(period - count % period + i) % period]);
  sweep.samples = static_cast<std::uint32_t>(count * whole.samples_per_level);
  sweep.flags &= static_cast<std::uint16_t>(~Epoch::kSweepTrigger);
  sweep.light.waveform = std::make_shared<const Waveform>(std::move(end));
  return sweep;
}

class NoisePlan final : public CopiablePlan {
 public:
  NoisePlan(const Settings& settings, const Apparatus& apparatus)
      : repeats_(settings.integer("repeats")),
        lead_s_(settings.number("adapt_s") + settings.number("settle_s")) {
    if (!apparatus.board.offer) {
      settings.refuse(
          {"protocol"},
          fmt::format("noise is streamed, which needs a board of wire protocol 2. The "
                      "{} board speaks protocol 1. On it, multisine gives gain and phase",
                      apparatus.board.name));
    }
    conditions_.emplace_back();
    if (settings.has("file")) {
      plan_file(settings, apparatus);
    } else {
      plan_noise(settings, apparatus);
    }
    note("duration_s", sweep_s_);
    note("full_level", trial_.wedge_steps ? full_level(apparatus.rig, *trial_.wedge_steps) : 1);
    if (const std::int64_t samples = apparatus.samples(settings.number("settle_s")); samples > 0)
      trial_.lead_in = {run_up(trial_.sweep.front(), samples)};
  }

  std::optional<Trial> next() override {
    if (left() == 0) return std::nullopt;
    Trial trial = trial_;
    trial.continues = given_ > 0;
    trial.repeat = ++given_;
    early_.gave(trial);
    return trial;
  }

  void feed(const Outcome& outcome) override { early_.feed(outcome); }
  double remaining_s() const override {
    return static_cast<double>(left()) * sweep_s_ + (given_ == 0 ? lead_s_ : 0);
  }
  bool streams() const override { return true; }
  std::unique_ptr<Plan> copy() const override { return std::make_unique<NoisePlan>(*this); }

 private:
  std::int64_t left() const { return early_.reached(1) ? 0 : repeats_ - given_; }
  void note(std::string name, double value) {
    conditions_.front().quantities.emplace_back(std::move(name), value);
  }

  void set_extent(const Settings& settings, const Apparatus& apparatus, std::int64_t samples,
                  double cutoff_hz) {
    sweep_s_ = apparatus.seconds(samples);
    if (cutoff_hz > kHighestShareOfRate * apparatus.rate_hz * (1 + 1e-9)) {
      settings.refuse(
          {"cutoff_hz", "sample_rate_hz", "protocol"},
          fmt::format(
              "cutoff_hz is {:g}, which needs a sample_rate_hz of at least {:g}. It is {:g}",
              cutoff_hz, cutoff_hz / kHighestShareOfRate, apparatus.rate_hz));
    }
    if (cutoff_hz * sweep_s_ < kFewestFrequencies) {
      settings.refuse({"duration_s", "cutoff_hz", "file"},
                      fmt::format("a repeat of {:g} s has too few frequencies below a cutoff_hz of "
                                  "{:g}. It must last at least {:.3g} s",
                                  sweep_s_, cutoff_hz, kFewestFrequencies / cutoff_hz));
    }
    if (samples > kMaxSweepSamples) {
      settings.refuse({"duration_s"},
                      fmt::format("a sweep may have {} samples. Lower duration_s or sample_rate_hz",
                                  kMaxSweepSamples));
    }
    check_averaged_samples(settings, repeats_ * samples,
                           {"repeats", settings.has("file") ? "file" : "duration_s"});
    note("cutoff_hz", cutoff_hz);
  }

  void plan_noise(const Settings& settings, const Apparatus& apparatus) {
    const std::int64_t samples = apparatus.samples(settings.number("duration_s"));
    const double cutoff_hz = settings.number("cutoff_hz");
    set_extent(settings, apparatus, samples, cutoff_hz);
    const double mean = settings.number("mean_level");
    const double sd = mean * settings.number("contrast");
    const double cap = apparatus.rig.light.max_level;
    if (mean + kLeastHeadroom * sd > cap * (1 + 1e-12)) {
      settings.refuse(
          {"mean_level"},
          fmt::format("the light ends at the level {:g}, and would cut off the noise. At "
                      "this contrast, mean_level must stay below {:.3g}",
                      cap, cap * mean / (mean + kLeastHeadroom * sd)));
    }
    std::vector<double> levels = gaussian_noise(
        static_cast<std::size_t>(samples), static_cast<std::size_t>(cutoff_hz * sweep_s_ + 1e-6),
        static_cast<std::uint64_t>(settings.integer("seed")));
    const double brightest = std::min(mean + sd * std::ranges::max(levels), cap);
    const LightRange range(settings, apparatus, brightest);
    if (!range.resolves(sd) || range.dimmest_level() >= mean) {
      settings.refuse(
          {"contrast", "mean_level"},
          fmt::format("this contrast on this mean_level is too fine for the light, which "
                      "resolves {:.2g} there and goes out below {:.2g}",
                      range.finest_level(), range.dimmest_level()));
    }
    Moments played;
    double clipped = 0;
    for (double& level : levels) {
      const double wanted = mean + sd * level;
      level = std::clamp(wanted, range.dimmest_level(), brightest);
      clipped += level != wanted ? 1 : 0;
      played.add(level);
    }
    // A cell adapts to the mean that it gets, but a trifle should not part it from other curves.
    const double adapted = std::abs(played.mean / mean - 1) < 0.005 ? mean : played.mean;
    std::vector<std::int64_t> first_samples(levels.size() + 1);
    std::iota(first_samples.begin(), first_samples.end(), 0);
    trial_ = light_trial(settings, apparatus, levels, first_samples, adapted);
    note("mean_level", adapted);
    note("clipped_share", clipped / static_cast<double>(samples));
  }

  void plan_file(const Settings& settings, const Apparatus& apparatus) {
    const WaveformFile file(settings);
    const WaveformFile::Timing timing = file.at_rate(apparatus.rate_hz);
    const double held_hz = std::min(kHighestShareOfRate * apparatus.rate_hz, 0.5 / file.step_s());
    const double cutoff_hz = settings.number("cutoff_hz");
    set_extent(settings, apparatus, timing.first_samples.back(),
               settings.has("cutoff_hz") ? cutoff_hz : std::min(cutoff_hz, held_hz));
    check_levels(file, apparatus);
    if (const auto [least, most] = std::ranges::minmax(file.values()); least == most)
      settings.refuse({"file"}, "the file's level never changes, so there is nothing to measure");
    const double mean = settings.optional_number("mean_level").value_or(file.mean());
    trial_ = light_trial(settings, apparatus, file.values(), timing.first_samples, mean);
    note("mean_level", mean);
    note("step_ms", 1000 * file.step_s());
    note("worst_shift_ms", 1000 * timing.worst_shift_s);
  }

  std::int64_t repeats_;
  double lead_s_;
  double sweep_s_ = 0;
  Trial trial_;
  std::int64_t given_ = 0;
  EarlyStop early_;
};

bool could_play(const Sweep& sweep, const AnalysisSetup& setup) {
  return could_play_waveform(sweep, setup) && sweep.epochs.front().light.waveform;
}

}  // namespace

namespace display {
Presentation present_noise();
}

Method noise_method() {
  return {
      "noise",
      "Repeats one stretch of noise, for gain, phase, coherence and the information rate",
      {Field::number("mean_level", 1e-12, 1, "The light's mean. A file is scaled to it"),
       Field::number("contrast", 1e-3, 1, "The light's standard deviation over its mean")
           .otherwise(0.32),
       Field::number("cutoff_hz", 0.01, 20000, "The noise is white up to here").otherwise(200),
       Field::number("duration_s", 0.01, 36000, "Of one repeat").otherwise(2),
       Field::integer("repeats", 2, 1000, "Times that it is played").otherwise(10),
       Field::number("precision", 1e-6, 1,
                     "It ends early at this relative standard error of the information rate"),
       Field::integer("seed", 0, 4e9, "Another gives another stretch of noise").otherwise(1),
       Field::number("adapt_s", 0, 36000, "At the mean level, before it begins").otherwise(3),
       Field::number("settle_s", 0, 600, "Played before the first repeat that counts").otherwise(2),
       Field::text("file", "A table of time_s and level, to play in place of the noise"),
       Field::text("column", "The file's column to play, if not level"),
       Field::flag("uneven", false, "Whether long steps among the file's even ones are meant")},
      check,
      [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
        return std::make_unique<NoisePlan>(settings, apparatus);
      },
      make_noise_analysis,
      could_play,
      {information_fit},
      display::present_noise};
}

}  // namespace photorig
