// A dead time between the light and all that the cell does with it.
#include <algorithm>
#include <deque>
#include <utility>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {
namespace {

// Less than this is left only by rounding.
constexpr double kShortestS = 1e-10;

class Latency final : public Cell {
 public:
  Latency(std::unique_ptr<Cell> cell, double latency_s)
      : cell_(std::move(cell)), waiting_{Light{0, latency_s}} {}

  void advance(double level, double interval_s) override {
    if (waiting_.empty() || waiting_.back().level != level) waiting_.push_back({level, 0});
    waiting_.back().lasts_s += interval_s;
    while (interval_s > kShortestS && !waiting_.empty()) {
      Light& oldest = waiting_.front();
      const double step_s = std::min(interval_s, oldest.lasts_s);
      cell_->advance(oldest.level, step_s);
      interval_s -= step_s;
      oldest.lasts_s -= step_s;
      if (oldest.lasts_s < kShortestS) waiting_.pop_front();
    }
  }

  double response() const override { return cell_->response(); }

 private:
  struct Light {
    double level;
    double lasts_s;
  };

  std::unique_ptr<Cell> cell_;
  std::deque<Light> waiting_;
};

}  // namespace

std::unique_ptr<Cell> with_latency(std::unique_ptr<Cell> cell, const Settings& settings) {
  const double latency_s =
      settings.optional_number("simulation.cell.latency_ms").value_or(0) / 1000;
  if (latency_s < kShortestS) return cell;
  return std::make_unique<Latency>(std::move(cell), latency_s);
}

}  // namespace photorig::sim
