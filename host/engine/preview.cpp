#include "host/engine/preview.h"

#include <algorithm>
#include <set>

#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

constexpr int kMostTrials = 20'000;
constexpr std::size_t kMostPoints = 12'000;
constexpr std::int64_t kPointsAWave = 300;

class Sketch {
 public:
  Sketch(const Plan& plan, const Apparatus& apparatus) : plan_(plan), apparatus_(apparatus) {}

  void add(const Trial& trial) {
    full_ = trial.wedge_steps ? full_level(apparatus_.rig, *trial.wedge_steps) : 1;
    const bool abuts = trial.continues && trial.condition == last_condition_;
    if (!abuts) add(trial.lead_in);
    if (const std::int64_t due = last_start_ + trial.interval_samples;
        last_condition_ != 0 && due > end_ && !trial.sweep.empty()) {
      Epoch rest{.samples = static_cast<std::uint32_t>(due - end_)};
      rest.light.output = trial.sweep.front().light.output;
      rest.light.level = trial.sweep.front().light.level;
      add(Epochs{rest});
    }
    last_start_ = end_;
    last_condition_ = trial.condition;
    add(trial.sweep);
  }

  message::Stimulus points;

 private:
  const Course* current_in(const Epoch& epoch) const {
    if (!apparatus_.rig.current) return nullptr;
    const int channel = apparatus_.rig.current->channel;
    if (epoch.light.output == channel) return &epoch.light;
    const auto found = std::ranges::find(epoch.others, channel, &Course::output);
    return found != epoch.others.end() ? &*found : nullptr;
  }

  void add(const Epochs& epochs) {
    for (const Epoch& epoch : epochs) {
      // The length of one that waits is only its time-out. A ramp's is about what it takes.
      const bool is_ramp = epoch.has(Epoch::kShutterOpen) && epoch.until != Until::kSample &&
                           epoch.until != Until::kTriggerInput;
      if (epoch.until == Until::kElapsed || is_ramp) add(epoch);
    }
  }

  void add(const Epoch& epoch) {
    const Course* current = current_in(epoch);
    const bool steady = epoch.light.is_steady() && (current == nullptr || current->is_steady());
    const std::int64_t samples = epoch.samples;
    const std::int64_t steps = steady ? 1 : std::min(samples, kPointsAWave);
    for (std::int64_t step = 0; step <= steps; ++step) {
      const std::int64_t sample = samples * step / steps;
      const std::int64_t within = std::min(sample, samples - 1);
      points.time_s.push_back(apparatus_.seconds(end_ + sample));
      points.level.push_back(
          current != &epoch.light ? full_ * source_fraction(epoch, plan_.wave(), within) : 0);
      points.shutter_open.push_back(epoch.has(Epoch::kShutterOpen) ? 1 : 0);
      points.current_na.push_back(
          current != nullptr ? apparatus_.current_na(level_at(*current, within)) : 0);
    }
    end_ += samples;
  }

  const Plan& plan_;
  const Apparatus& apparatus_;
  double full_ = 1;
  std::int64_t end_ = 0;
  std::int64_t last_start_ = 0;
  int last_condition_ = 0;
};

}  // namespace

message::Stimulus preview_of(Plan& plan, const Apparatus& apparatus) {
  Sketch sketch(plan, apparatus);
  std::set<int> shown;
  const std::size_t conditions = plan.conditions().size();
  std::size_t sweeps = 0;
  plan.learn({});
  for (int trials = 0; trials < kMostTrials && sweeps < std::max<std::size_t>(conditions, 2) &&
                       sketch.points.time_s.size() < kMostPoints;
       ++trials) {
    const std::optional<Trial> trial = plan.next();
    if (!trial) break;
    if (shown.insert(trial->condition).second || conditions == 1) {
      sketch.add(*trial);
      ++sweeps;
    }
    // It goes on as it would after a sweep that told nothing.
    if (plan.waits_for_outcomes()) plan.feed({});
  }
  sketch.points.conditions = std::ssize(shown);
  return std::move(sketch.points);
}

}  // namespace photorig
