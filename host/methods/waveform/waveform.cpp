// Any course of light or current that a file gives, streamed to the board.
#include <fmt/format.h>

#include "host/methods/shared/waveforms/waveform_trial.h"
#include "host/methods/waveform/waveform_analysis.h"
#include "protocols/stimulus/copiable_plan.h"

namespace photorig {
namespace {

bool plays_current(const Settings& settings) { return settings.text("output") == "current"; }

void check(const Settings& settings) {
  if (plays_current(settings) && settings.has("mean_level")) {
    settings.refuse({"mean_level"}, "mean_level scales light. A current's file gives nA");
  }
}

class WaveformPlan final : public CopiablePlan {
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
      check_levels(file, apparatus);
      trial_ = light_trial(settings, apparatus, file.values(), timing.first_samples,
                           file.values().front());
      conditions_.front().quantities.emplace_back("mean_level", file.mean());
    }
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
  std::unique_ptr<Plan> copy() const override { return std::make_unique<WaveformPlan>(*this); }

 private:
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
    Epoch& sweep = trial_.sweep.front();
    sweep.samples = static_cast<std::uint32_t>(timing.first_samples.back());
    sweep.flags |= Epoch::kSweepTrigger;
    sweep.others.front().waveform =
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
          could_play_waveform};
}

}  // namespace photorig
