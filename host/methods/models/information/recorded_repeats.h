// The information in repeats that need not have followed one another, nor have a known stimulus. It
// is taken by Welch's method, with the window that fly labs use, so that their figures compare.
#pragma once

#include <string>

#include "host/methods/shared/repeats/information.h"

namespace photorig {

struct RecordedRepeats {
  double rate_hz = 0;
  std::vector<std::vector<double>> sweeps;  // of one length
  std::vector<double> light;                // empty if it is not known
};

struct WelchChoice {
  std::optional<double> from_hz;
  std::optional<double> to_hz;
  std::optional<double> window_s;
};

struct WelchRate {
  InformationRate rate;
  std::vector<BandPowers> bands;
  double from_hz = 0;
  double to_hz = 0;
  double window_s = 0;

  // Each names a disturbance, and what it would have made of the rate.
  std::vector<std::string> warnings;
};

// Needs two sweeps. Throws InputError.
WelchRate welch_rate(const RecordedRepeats& repeats, const WelchChoice& choice);

// Less their mean and their straight line.
std::vector<double> detrended(std::vector<double> values);

}  // namespace photorig
