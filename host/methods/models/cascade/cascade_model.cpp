#include "host/methods/models/cascade/cascade_model.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace photorig {
namespace {

// A step, in units of the fastest time constant that the equations can show.
constexpr double kStep = 0.7;

// The u = 1 + v_j / w of a steady drive v_0 / w, which solves (u - 1) u^j = drive. Newton's method
// comes down to the root of this convex curve from above.
double steady_conductance(double drive, int j) {
  double excess = std::min(drive, std::pow(drive, 1.0 / (j + 1)));
  for (int i = 0; i < 100; ++i) {
    const double power = std::pow(1 + excess, j);
    const double step = (excess * power - drive) / (power * (1 + j * excess / (1 + excess)));
    excess -= step;
    if (step <= 1e-15 * excess) break;
  }
  return 1 + excess;
}

// The equations in units of tau and w. Steps shorten smoothly as the light stiffens them. Error
// control would make them jump with the parameters, and spoil the search's finite differences.
class Integration {
 public:
  Integration(const CascadeModel& model, double adapted_drive, double largest_drive)
      : last_(static_cast<std::size_t>(model.stages)),
        feedback_(static_cast<std::size_t>(model.feedback_stage)),
        sag_(model.sag_per_s * model.tau_s),
        recovery_(model.recovery_per_s * model.tau_s),
        brightest_conductance_(steady_conductance(largest_drive, model.feedback_stage)) {
    const double conductance = steady_conductance(adapted_drive, model.feedback_stage);
    x_[0] = adapted_drive;
    for (std::size_t i = 1; i <= last_; ++i) x_[i] = x_[i - 1] / conductance;
    steady_ = x_[last_];
  }

  void set_drive(double drive) {
    x_[0] = drive;
    differentiate();
  }

  double safe_step() const {
    return kStep / (brightest_conductance_ + 1 + std::abs(x_[feedback_]) + std::abs(recovery_));
  }

  // The classical Runge-Kutta rule.
  void advance(double step) {
    step_ = step;
    before_ = output(x_) - steady_;
    slope_before_ = output(slope_);
    differentiate_ahead(step / 2, slope_, second_);
    differentiate_ahead(step / 2, second_, third_);
    differentiate_ahead(step, third_, fourth_);
    for (std::size_t i = 1; i <= last_ + 1; ++i) {
      x_[i] += step / 6 * (slope_[i] + 2 * (second_[i] + third_[i]) + fourth_[i]);
      // Numbers too small to be normal are slow.
      if (std::abs(x_[i]) < 1e-200) x_[i] = 0;
    }
    differentiate();
  }

  // The response at a share of the last step, by Hermite's cubic.
  double response_at(double share) const {
    const double rise = output(x_) - steady_ - before_;
    const double bend =
        (1 - share) * (step_ * slope_before_ - rise) - share * (step_ * output(slope_) - rise);
    return before_ + share * (rise + (1 - share) * bend);
  }

 private:
  // The drive, the stages, and the lead network's store.
  using Values = std::array<double, kMostCascadeStages + 2>;

  double output(const Values& x) const { return x[last_] - sag_ * x[last_ + 1]; }

  void differentiate() { differentiate_ahead(0, x_, slope_); }

  // At x_ + step * along. The search spends most of its time here.
  void differentiate_ahead(double step, const Values& along, Values& slope) const {
    const double conductance = 1 + x_[feedback_] + step * along[feedback_];
    double before = x_[0];
    for (std::size_t i = 1; i <= last_; ++i) {
      const double stage = x_[i] + step * along[i];
      slope[i] = before - conductance * stage;
      before = stage;
    }
    slope[last_ + 1] = before - steady_ - recovery_ * (x_[last_ + 1] + step * along[last_ + 1]);
  }

  std::size_t last_;
  std::size_t feedback_;
  double sag_;
  double recovery_;
  double brightest_conductance_;
  double steady_ = 0;
  double step_ = 0;
  double before_ = 0;
  double slope_before_ = 0;
  Values x_{};
  Values slope_{};
  Values second_{};
  Values third_{};
  Values fourth_{};
};

}  // namespace

double CascadeModel::steady_mv(double level) const {
  const double u = steady_conductance(level * sensitivity_mv / feedback_mv, feedback_stage);
  return level * sensitivity_mv / std::pow(u, stages);
}

std::complex<double> CascadeModel::transfer(double level, double radians_per_s) const {
  const double u = steady_conductance(level * sensitivity_mv / feedback_mv, feedback_stage);
  const std::complex<double> s(0, radians_per_s);
  const std::complex<double> lag = 1.0 / (1.0 + s * tau_s / u);
  // Each stage's relative change is `forward` times the light's, less `back` times stage j's.
  std::complex<double> forward = 1;
  std::complex<double> back = 0;
  std::complex<double> at_feedback = 0;
  for (int i = 1; i <= stages; ++i) {
    forward *= lag;
    back = lag * (back + (1 - 1 / u));
    if (i == feedback_stage) at_feedback = forward / (1.0 + back);
  }
  return sensitivity_mv / std::pow(u, stages) * (forward - back * at_feedback) *
         (1.0 - sag_per_s / (s + recovery_per_s)) * std::exp(-s * delay_s);
}

bool CascadeModel::respond(double adapted_level, std::span<const LightChange> changes,
                           std::span<const Bin> bins, double shortest_step_s,
                           std::span<double> means_mv) const {
  std::ranges::fill(means_mv, 0);
  if (changes.empty()) return true;
  const double drive = sensitivity_mv / feedback_mv;
  const double brightest = std::ranges::max(changes, {}, &LightChange::level).level;
  Integration cell(*this, drive * adapted_level, drive * std::max(brightest, adapted_level));

  // A bin's mean is that of two moments, one standard deviation of its times to either side. For
  // evenly spaced samples that is exact up to a cubic.
  const auto moment_s = [&](std::size_t i) {
    return bins[i / 2].time_s + (i % 2 == 0 ? -1 : 1) * bins[i / 2].spread_s - delay_s;
  };
  const std::size_t moments = 2 * bins.size();
  std::size_t moment = 0;
  auto change = changes.begin();
  double time_s = change->time_s;
  while (moment < moments && moment_s(moment) <= time_s) ++moment;
  while (moment < moments) {
    for (; change != changes.end() && change->time_s <= time_s; ++change) {
      cell.set_drive(drive * change->level);
    }
    const double safe_s = cell.safe_step() * tau_s;
    if (!(safe_s >= shortest_step_s) || !std::isfinite(safe_s)) return false;
    const double end_s =
        std::min(time_s + safe_s, change == changes.end() ? HUGE_VAL : change->time_s);
    if (end_s <= time_s) return false;
    cell.advance((end_s - time_s) / tau_s);
    for (; moment < moments && moment_s(moment) <= end_s; ++moment) {
      means_mv[moment / 2] +=
          feedback_mv / 2 * cell.response_at((moment_s(moment) - time_s) / (end_s - time_s));
    }
    time_s = end_s;
  }
  return true;
}

}  // namespace photorig
