// A cell whose baseline and sensitivity move steadily, as those of an impaled cell do.
#include <algorithm>
#include <cmath>
#include <utility>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {
namespace {

// A sensitivity that grew without end would stall the cascade's integrator.
constexpr double kLargestGainLog = 3;

class Drift final : public Cell {
 public:
  Drift(std::unique_ptr<Cell> cell, double mv_per_s, double log_per_s)
      : cell_(std::move(cell)), mv_per_s_(mv_per_s), log_per_s_(log_per_s) {}

  void advance(double level, double interval_s) override {
    const double gain_log = std::min(log_per_s_ * (time_s_ + interval_s / 2), kLargestGainLog);
    cell_->advance(level == 0 ? 0 : level * std::pow(10.0, gain_log), interval_s);
    time_s_ += interval_s;
  }

  double response() const override { return cell_->response() + mv_per_s_ * time_s_; }

 private:
  std::unique_ptr<Cell> cell_;
  double mv_per_s_;
  double log_per_s_;
  double time_s_ = 0;
};

}  // namespace

std::unique_ptr<Cell> with_drift(std::unique_ptr<Cell> cell, double mv_per_s, double log_per_s) {
  if (mv_per_s == 0 && log_per_s == 0) return cell;
  return std::make_unique<Drift>(std::move(cell), mv_per_s, log_per_s);
}

}  // namespace photorig::sim
