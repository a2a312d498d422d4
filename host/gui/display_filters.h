// The oscilloscope's filters. They change what is drawn, and nothing that is recorded or measured.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/numerics/filters.h"

namespace photorig::gui {

// Each is 0 if it is off.
struct DisplayFilters {
  double low_pass_hz = 0;
  double high_pass_hz = 0;
  double notch_hz = 0;

  // Without those that lie beyond half that rate.
  DisplayFilters at_rate(double rate_hz) const;
  // "low-pass 300 Hz, notch 50 Hz"; empty if all are off.
  std::string text() const;
  bool operator==(const DisplayFilters&) const = default;
};

// Those of one channel. A NaN is a gap, after which they begin anew.
class FilterChain {
 public:
  FilterChain(const DisplayFilters& filters, double rate_hz);
  float next(float value);

 private:
  std::optional<RecursiveFilter> hum_;  // what the notch takes away
  std::vector<RecursiveFilter> passes_;
};

}  // namespace photorig::gui
