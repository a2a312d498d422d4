#include "drivers/instruments/axes.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "drivers/serial_port.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

void check_limits(const AxisSpec& axis, double degrees) {
  if (degrees >= axis.min_deg && degrees <= axis.max_deg) return;
  throw DeviceError(
      fmt::format("{0}: {1:g} degrees is not between {0}.min_deg = {2:g} and "
                  "{0}.max_deg = {3:g}",
                  axis.device.role, degrees, axis.min_deg, axis.max_deg));
}

class StageAxis final : public Axis {
 public:
  StageAxis(AxisSpec axis, std::shared_ptr<RotaryStage> stage)
      : axis_(std::move(axis)), stage_(std::move(stage)) {}

  Task<std::string> connect() override { return stage_->connect(); }
  std::vector<std::string> warnings() const override { return stage_->warnings(); }

  Task<Reached<double>> turn_to(double degrees) override {
    check_limits(axis_, degrees);
    // An arm that went the long way round would sweep through the electrode.
    const bool any_way_round = axis_.device.role == kPolariserRole;
    Reached<double> reached =
        co_await stage_->rotate_to((axis_.zero_deg + degrees) / 360, any_way_round);
    reached.value = 360 * reached.value - axis_.zero_deg;
    co_return reached;
  }

 private:
  AxisSpec axis_;
  std::shared_ptr<RotaryStage> stage_;
};

// Asks only for a change.
class Hand {
 public:
  explicit Hand(AskUser ask_user) : ask_user_(std::move(ask_user)) {}

  void forget() { done_.clear(); }
  Task<> ask(std::string request) {
    if (request == done_) co_return;
    // If the request is abandoned, nobody knows what is in the beam.
    forget();
    co_await ask_user_(request);
    done_ = request;
  }

 private:
  AskUser ask_user_;
  std::string done_;
};

class ManualAxis final : public Axis {
 public:
  ManualAxis(AxisSpec axis, AskUser ask_user)
      : axis_(std::move(axis)), hand_(std::move(ask_user)) {}

  Task<std::string> connect() override {
    hand_.forget();
    co_return "turned by hand";
  }

  Task<Reached<double>> turn_to(double degrees) override {
    check_limits(axis_, degrees);
    const bool is_polariser = axis_.device.role == kPolariserRole;
    std::string request = fmt::format("Turn the {} to {:g} degrees",
                                      is_polariser ? "polariser" : "goniometer", degrees + 0.0);
    if (axis_.zero_deg != 0) {
      request += fmt::format(
          ", which is {:g} on its scale",
          degrees + axis_.zero_deg - 360 * std::floor((degrees + axis_.zero_deg) / 360));
    }
    co_await hand_.ask(request);
    co_return Reached<double>{degrees, false};
  }

 private:
  AxisSpec axis_;
  Hand hand_;
};

class ManualFilters final : public Wedge {
 public:
  ManualFilters(std::vector<double> densities, AskUser ask_user)
      : densities_(std::move(densities)), hand_(std::move(ask_user)) {}

  Task<std::string> connect() override {
    hand_.forget();
    co_return fmt::format("{} neutral filters, changed by hand", densities_.size());
  }

  Task<Reached<double>> move_to(double turns) override {
    const auto count = static_cast<double>(densities_.size());
    const double place = std::clamp(std::round(turns * count), 0.0, count - 1);
    const double density = densities_[static_cast<std::size_t>(place)];
    const std::string request =
        density == 0
            ? std::string("Take the neutral filter out")
            : fmt::format("Put in the neutral filter of density {:g}, and no other", density);
    co_await hand_.ask(request);
    co_return Reached<double>{place / count, false};
  }

 private:
  std::vector<double> densities_;
  Hand hand_;
};

}  // namespace

std::shared_ptr<Axis> make_stage_axis(const AxisSpec& axis, std::shared_ptr<RotaryStage> stage) {
  return std::make_shared<StageAxis>(axis, std::move(stage));
}

std::shared_ptr<Axis> make_manual_axis(const AxisSpec& axis, AskUser ask_user) {
  return std::make_shared<ManualAxis>(axis, std::move(ask_user));
}

std::shared_ptr<Wedge> make_manual_filters(const WedgeSpec& filters, AskUser ask_user) {
  return std::make_shared<ManualFilters>(filters.densities, std::move(ask_user));
}

}  // namespace photorig
