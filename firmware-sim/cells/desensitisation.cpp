// Light uses up a cell's sensitivity s, as it leaves a fly's microvilli refractory:
//   ds/dt = (1 - s) / recovery - s level / dose
#include "firmware-sim/cells/desensitisation.h"

#include <cmath>
#include <utility>

namespace photorig::sim {
namespace {

class Desensitised final : public Cell {
 public:
  Desensitised(std::unique_ptr<Cell> cell, double dose_level_s, double recovery_s)
      : cell_(std::move(cell)), dose_level_s_(dose_level_s), recovery_s_(recovery_s) {}

  void advance(double level, double interval_s) override {
    const double rate_per_s = 1 / recovery_s_ + level / dose_level_s_;
    const double steady = 1 / (recovery_s_ * rate_per_s);
    const double times = rate_per_s * interval_s;
    const double change = (steady - sensitivity_) * -std::expm1(-times);
    const double mean = times > 0 ? steady - change / times : sensitivity_;
    sensitivity_ += change;
    cell_->advance(level * mean, interval_s);
  }

  double response() const override { return cell_->response(); }

 private:
  std::unique_ptr<Cell> cell_;
  double dose_level_s_;
  double recovery_s_;
  double sensitivity_ = 1;
};

}  // namespace

std::unique_ptr<Cell> with_desensitisation(std::unique_ptr<Cell> cell, const Settings& settings) {
  if (!settings.has("simulation.cell.recovery_ms")) return cell;
  return std::make_unique<Desensitised>(
      std::move(cell), settings.number("simulation.cell.desensitising_level_ms") / 1000,
      settings.number("simulation.cell.recovery_ms") / 1000);
}

}  // namespace photorig::sim
