// Any course of light or current that a file gives, streamed to the board.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/methods/waveform/waveform_analysis.h"
#include "host/methods/waveform/waveform_file.h"
#include "protocols/stimulus/light_range.h"

namespace photorig {
namespace {

bool plays_current(const Settings& settings) { return settings.text("output") == "current"; }

void check(const Settings& settings) {
  if (plays_current(settings) && settings.has("mean_level")) {
    settings.refuse({"mean_level"}, "mean_level scales light. A current's file gives nA");
  }
}

// Rows that all last whole multiples of some samples need only that many fewer levels on the line.
template <class LevelOf>
std::shared_ptr<const Waveform> waveform_of(const std::vector<double>& values,
                                            const std::vector<std::int64_t>& first_samples,
                                            const LevelOf& level_of) {
  std::int64_t common = 0;
  for (const std::int64_t sample : first_samples) common = std::gcd(common, sample);
  std::int64_t each = std::min<std::int64_t>(common, 0xFFFF);
  while (common % each != 0) --each;
  Waveform waveform{.samples_per_level = static_cast<std::uint16_t>(each)};
  waveform.levels.reserve(static_cast<std::size_t>(first_samples.back() / each));
  for (std::size_t row = 0; row < values.size(); ++row) {
    waveform.levels.resize(static_cast<std::size_t>(first_samples[row + 1] / each),
                           level_of(values[row]));
  }
  return std::make_shared<const Waveform>(std::move(waveform));
}

class WaveformPlan final : public Plan {
 public:
  WaveformPlan(const Settings& settings, const Apparatus& apparatus)
      : repeats_(settings.integer("repeats")),
        adapt_s_(settings.number("adapt_s")),
        rest_s_(settings.optional_number("rest_s").value_or(adapt_s_)) {
    const WaveformFile file(settings);
    const WaveformFile::Timing timing = file.at_rate(apparatus.rate_hz);
    sweep_s_ = apparatus.seconds(timing.first_samples.back());
    conditions_ = {{{{"duration_s", sweep_s_},
                     {"step_ms", 1000 * file.step_s()},
                     {"worst_shift_ms", 1000 * timing.worst_shift_s}}}};
    if (plays_current(settings)) {
      plan_current(settings, apparatus, file, timing);
    } else {
      plan_light(settings, apparatus, file, timing);
    }
    Epoch& sweep = trial_.sweep.front();
    sweep.samples = static_cast<std::uint32_t>(timing.first_samples.back());
    sweep.flags |= Epoch::kSweepTrigger;
    rest_ = trial_.adaptation.back();
    rest_.samples = static_cast<std::uint32_t>(apparatus.samples(rest_s_));
  }

  std::optional<Trial> next() override {
    if (given_ == repeats_) return std::nullopt;
    Trial trial = trial_;
    trial.repeat = ++given_;
    trial.continues = given_ > 1 && rest_.samples == 0;
    if (given_ > 1 && rest_.samples > 0) trial.lead_in = {rest_};
    return trial;
  }

  double remaining_s() const override {
    return static_cast<double>(repeats_ - given_) * (rest_s_ + sweep_s_) +
           (given_ == 0 ? adapt_s_ - rest_s_ : 0);
  }

  bool streams() const override { return true; }

 private:
  void plan_light(const Settings& settings, const Apparatus& apparatus, const WaveformFile& file,
                  const WaveformFile::Timing& timing) {
    file.check_range(0, 1, "levels run from 0 to 1. mean_level scales values of another unit");
    const double cap = apparatus.rig.light.max_level;
    file.check_range(0, cap, fmt::format("the rig's light has max_level = {:g}", cap));
    const std::vector<double>& levels = file.values();
    const auto [least, most] = std::ranges::minmax(levels);
    const LightRange range(settings, apparatus, most);
    if (!range.resolves(most - least) || !range.resolves(most)) {
      settings.refuse(
          {"mean_level", "file"},
          fmt::format("the waveform spans the levels {:g} to {:g}, which is too fine for "
                      "the light's converter. That resolves {:.2g} there",
                      least, most, range.finest_level()));
    }
    for (const double level : levels) {
      if (range.code(level) == 0 || level >= range.dimmest_level()) continue;
      settings.refuse(
          {"mean_level", "file"},
          fmt::format("the waveform has the level {:g}, but the source goes out below {:.2g}",
                      level, range.dimmest_level()));
    }
    trial_ = {.wedge_steps = range.wedge_steps(),
              .adaptation = range.adaptation(apparatus, levels.front(), adapt_s_)};
    trial_.sweep = {trial_.adaptation.back()};
    trial_.sweep.front().light.waveform =
        waveform_of(levels, timing.first_samples, [&](double level) { return range.code(level); });
    conditions_.front().quantities.emplace_back("mean_level", file.mean());
  }

  void plan_current(const Settings& settings, const Apparatus& apparatus, const WaveformFile& file,
                    const WaveformFile::Timing& timing) {
    const std::optional<CurrentSpec>& current = apparatus.rig.current;
    if (!current)
      settings.refuse({"output"}, "output = \"current\" needs [current] in the rig file");
    file.check_range(-current->max_na, current->max_na,
                     fmt::format("the rig has current.max_na = {:g}", current->max_na));
    Epoch holding = apparatus.steady(adapt_s_, 0, Epoch::kHoldLevel);
    holding.others = {{static_cast<std::uint8_t>(current->channel),
                       apparatus.current_level(file.values().front())}};
    trial_ = {.adaptation = {holding}, .sweep = {holding}};
    trial_.sweep.front().others.front().waveform =
        waveform_of(file.values(), timing.first_samples,
                    [&](double current_na) { return apparatus.current_level(current_na); });
  }

  std::int64_t repeats_;
  double adapt_s_;
  double rest_s_;
  double sweep_s_ = 0;
  Trial trial_;
  Epoch rest_;
  std::int64_t given_ = 0;
};

bool could_play(const Sweep& sweep, const AnalysisSetup& setup) {
  const Course* course = waveform_course(sweep);
  return course != nullptr && sweep.epochs.size() == 1 &&
         sweep.samples ==
             std::ssize(course->waveform->levels) * course->waveform->samples_per_level &&
         sweep.samples == setup.apparatus.samples(setup.condition(1).at("duration_s"));
}

}  // namespace

Method waveform_method() {
  return {"waveform",
          "Plays a file's course of light or current, and averages the responses",
          {Field::text("file", "A table of time_s and level, each level held until the next row")
               .required(),
           Field::text("column", "The column to play, if not level"),
           Field::number("mean_level", 1e-12, 1, "Scales the column to this mean"),
           Field::choice("output", {"light", "current"}, "What plays it. A current is in nA")
               .otherwise("light"),
           Field::integer("repeats", 1, 1e6, "Times that it is played").otherwise(1),
           Field::number("adapt_s", 0, 36000, "At the first level, before it begins").otherwise(3),
           Field::number("rest_s", 0, 36000, "At the first level between repeats, if not adapt_s"),
           Field::flag("uneven", false, "Whether long steps among even ones are meant")},
          check,
          [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
            return std::make_unique<WaveformPlan>(settings, apparatus);
          },
          make_waveform_analysis,
          could_play};
}

}  // namespace photorig
