// A cell that answers the other way, as a vertebrate's photoreceptor or a lamina cell does.
#include <utility>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {
namespace {

class Inversion final : public Cell {
 public:
  explicit Inversion(std::unique_ptr<Cell> cell)
      : cell_(std::move(cell)), rest_(cell_->response()) {}

  void advance(double level, double interval_s) override { cell_->advance(level, interval_s); }
  double response() const override { return 2 * rest_ - cell_->response(); }

 private:
  std::unique_ptr<Cell> cell_;
  double rest_;
};

}  // namespace

std::unique_ptr<Cell> with_inversion(std::unique_ptr<Cell> cell, const Settings& settings) {
  if (!settings.flag("simulation.cell.inverted")) return cell;
  return std::make_unique<Inversion>(std::move(cell));
}

}  // namespace photorig::sim
