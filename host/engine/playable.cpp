#include "host/engine/playable.h"

#include <fmt/format.h>

#include "drivers/back_end.h"
#include "protocols/errors.h"
#include "protocols/stimulus/copiable_plan.h"
#include "protocols/stimulus/surroundings.h"

namespace photorig {
namespace {

// Keeps the refusal quick. Beyond them the firmware alone keeps the cap.
constexpr int kMostTrials = 200'000;
constexpr int kTrialsToCompile = 1000;

// The longest that the shutter stays open in a row, if every wait lasts until its time-out.
class Opening {
 public:
  void play(const Epochs& epochs) {
    for (const Epoch& epoch : epochs) {
      samples_ = epoch.has(Epoch::kShutterOpen) ? samples_ + epoch.samples : 0;
      longest_samples_ = std::max(longest_samples_, samples_);
    }
  }
  std::int64_t longest_samples() const { return longest_samples_; }

 private:
  std::int64_t samples_ = 0;
  std::int64_t longest_samples_ = 0;
};

template <class Check>
auto as_the_boards(const Settings& settings, const Check& check) {
  try {
    return check();
  } catch (const InputError& error) {
    settings.refuse({"sample_rate_hz", "protocol"}, error.what());
  }
}

}  // namespace

void check_playable(const Experiment& experiment, const Apparatus& apparatus, bool streams,
                    const Plan* made) {
  const Settings& settings = experiment.settings;
  const Surroundings surroundings(settings, apparatus);
  const auto back_end = as_the_boards(settings, [&] { return back_end_for(apparatus, streams); });
  const std::optional<double>& cap_s = apparatus.rig.shutter.max_open_s;
  if (!cap_s && back_end->protocol() == 1 && !settings.has_table("backgrounds")) return;
  const auto* copiable = dynamic_cast<const CopiablePlan*>(made);
  const std::unique_ptr<Plan> plan =
      copiable != nullptr ? copiable->copy() : experiment.method->plan(settings, apparatus);
  // A plan that waits for outcomes plays the same stimulus each time, at other densities.
  const int trials = plan->waits_for_outcomes() ? 1 : cap_s ? kMostTrials : kTrialsToCompile;
  Opening opening;
  std::optional<Trial> previous;
  for (int i = 0; i < trials; ++i) {
    std::optional<Trial> trial = plan->next();
    if (!trial) break;
    if (i < kTrialsToCompile) {
      surroundings.check(*trial);
      as_the_boards(settings, [&] { back_end->check(surroundings.under(trial->sweep)); });
    }
    const bool adapts = !previous || previous->background != trial->background;
    if (adapts) opening.play(trial->adaptation);
    if (adapts || !trial->continues || previous->condition != trial->condition) {
      opening.play(trial->lead_in);
    }
    opening.play(trial->sweep);
    previous = std::move(trial);
  }
  if (!cap_s || opening.longest_samples() <= apparatus.samples(*cap_s)) return;
  settings.refuse(
      {"ramp_ms", "flash_ms", "repeats", "cycles", "protocol"},
      fmt::format(
          "this keeps the shutter open for {:g} s, but the rig has shutter.max_open_s = {:g}",
          apparatus.seconds(opening.longest_samples()), *cap_s));
}

}  // namespace photorig
