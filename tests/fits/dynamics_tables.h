// Tables for the fits of dynamics, from the papers' equations and seeded noise.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <numbers>
#include <random>

#include "host/methods/fit.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {

class Chance {
 public:
  explicit Chance(std::uint64_t seed) : engine_(seed) {}

  double normal() { return normal_(engine_); }
  double between(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

inline FitResult fit_csv(std::string_view kind, const std::string& csv,
                         const FitOptions& options = {}) {
  return fit_kind(kind).from_table(parse_number_table({"t.csv", csv}), options);
}

inline const std::vector<std::vector<double>>& rows_of(const FitResult& result,
                                                       std::string_view table) {
  const auto found = std::ranges::find(result.tables, table, &FitTable::name);
  if (found == result.tables.end()) throw std::runtime_error("there is no such table");
  return found->rows;
}

inline std::string warnings_of(const FitResult& result) {
  return fmt::format("{}", fmt::join(result.warnings, "\n"));
}

inline std::vector<double> log_spaced(double first, double last, int count) {
  std::vector<double> values(static_cast<std::size_t>(count));
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = first * std::pow(last / first, static_cast<double>(i) / (count - 1));
  }
  return values;
}

inline std::string curve_csv(std::string header, const std::vector<double>& xs,
                             const std::function<double(double)>& y) {
  for (const double x : xs) header += fmt::format("\n{},{}", x, y(x));
  return header;
}

using Laplace = std::complex<double>;

inline std::string bode_csv(const std::vector<double>& frequencies_hz,
                            const std::function<Laplace(Laplace)>& transfer, double gain_share = 0,
                            double phase_deg = 0, std::uint64_t seed = 1) {
  Chance chance(seed);
  std::string csv = "frequency_hz,gain,phase_deg\n";
  for (const double hz : frequencies_hz) {
    const Laplace h = transfer({0, 2 * std::numbers::pi * hz});
    const double gain = std::abs(h) * (1 + gain_share * chance.normal());
    csv += fmt::format("{},{},{}\n", hz, gain,
                       std::arg(h) * 180 / std::numbers::pi + phase_deg * chance.normal());
  }
  return csv;
}

inline Laplace lead_network(Laplace s, double k, double tau_s) {
  return k * (1.0 + tau_s * s) / (1.0 + k * tau_s * s);
}

// Five flashes of 20 ms and five steps of 1 s, over 2.4 log units like Marimont's. `distort` may
// change the response, given the time from the onset.
inline std::string cascade_csv(const CascadeCell& cell, double noise_mv, std::uint64_t seed,
                               double rate_hz = 200,
                               const std::function<double(double, double)>& distort = {}) {
  Chance chance(seed);
  std::string csv = "sweep,time_s,level,response_mv\n";
  int sweep = 0;
  for (const double width_s : {0.02, 1.0}) {
    for (const double level : log_spaced(0.004, 1, 5)) {
      ++sweep;
      const std::vector<double> response =
          cell.pulse_mv(0, level, width_s, width_s + 1, 1 / rate_hz);
      for (std::size_t i = 0; i < response.size(); ++i) {
        const double time_s = static_cast<double>(i) / rate_hz;
        const double mv = distort ? distort(time_s, response[i]) : response[i];
        csv += fmt::format("{},{},{},{:.7g}\n", sweep, time_s, time_s < width_s - 1e-9 ? level : 0,
                           mv + noise_mv * chance.normal());
      }
    }
  }
  return csv;
}

}  // namespace photorig::test
