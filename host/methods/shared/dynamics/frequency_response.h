// Gain and phase against frequency, from a table or a session.
#pragma once

#include <complex>

#include "host/methods/fit.h"

namespace photorig {

// Frequencies are played to 0.1%, and a limit should not drop the one that it names.
inline constexpr double kFrequencySlack = 1.002;

struct GainAndPhase {
  double frequency_hz = 0;
  double gain = 0;
  double phase_deg = 0;
  double mean_level = 0;
  std::optional<double> gain_se;
  std::optional<double> phase_se_deg;
  // From a session only.
  std::string method;
  double cycles = 0;
  double modulation = 0;

  double radians_per_s() const;
  double phase_radians() const;
  std::complex<double> phasor() const { return std::polar(gain, phase_radians()); }
};

std::vector<GainAndPhase> frequency_response(const NumberTable& table);
// At each mean level, the points of one method: `sine` where there are any, else `multisine`, else
// `pulse`.
std::vector<GainAndPhase> frequency_response(AnalysedSession& session,
                                             const std::vector<int>& experiments);

// Of ln gain, and of the phase in radians. Both are empty unless every point has its errors.
struct BodeErrors {
  std::vector<double> gain;
  std::vector<double> phase;
};
BodeErrors errors_of(const std::vector<GainAndPhase>& points);
// Ends a warning of a miss, where nothing shows whether it is noise.
std::string scatter_caveat(const BodeErrors& errors);

// The flags that slow_part and allows_delay read, with their help.
std::map<std::string, std::string> slow_part_options();

// The points of one mean level and a band of frequencies, in rising order, and with the phase of
// an inverted response turned back. Throws InputError if there are too few.
std::vector<GainAndPhase> slow_part(std::vector<GainAndPhase> points, const FitOptions& options,
                                    double default_max_hz, std::size_t fewest);

bool allows_delay(const FitOptions& options, bool by_default);

// `misses` holds ln(model) - ln(data) for each point: of the gain, and of the phase in radians.
FitTable gain_and_phase_residuals(const std::vector<GainAndPhase>& points,
                                  const std::vector<std::complex<double>>& misses);

}  // namespace photorig
