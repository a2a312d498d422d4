// What an LED's current adds at the electrode while it flows. It goes with the drive and not with
// the light that the cell absorbs, so it lifts the least sensitive settings most.
#pragma once

#include <array>
#include <optional>
#include <span>

namespace photorig {

class LedPickUp {
 public:
  struct Step {
    double size = 0;  // at full drive
    double se = 0;
    double freedom = 0;
  };

  // `lit` is the sweep up to the flash's end, and `drive` a share of the full.
  void add(std::span<const double> lit, std::size_t onset, double rate_hz, double drive);
  // None from too few flashes, or at too low a rate.
  std::optional<Step> step() const;

 private:
  struct Sums {
    double products = 0;
    double squares = 0;
  };

  // Of each of the first milliseconds.
  std::array<Sums, 4> sums_;
  std::size_t parts_ = 0;
  double drive_squares_ = 0;
  double flashes_ = 0;
};

}  // namespace photorig
