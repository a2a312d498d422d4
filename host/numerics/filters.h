// Filters for copies of a trace, and for a display. Stored samples are never filtered.
#pragma once

#include <span>
#include <vector>

namespace photorig {

// Corners are at half power. Each maker throws InputError unless they lie between 0 and half the
// rate.
class RecursiveFilter {
 public:
  // y = (b0 + b1 / z + b2 / z^2) / (1 + a1 / z + a2 / z^2) x
  struct Section {
    double b0, b1, b2, a1, a2;
  };

  // Butterworth's. A band-pass has twice as many poles as its prototype's `order`.
  static RecursiveFilter low_pass(double corner_hz, double rate_hz, int order = 2);
  static RecursiveFilter high_pass(double corner_hz, double rate_hz, int order = 2);
  static RecursiveFilter band_pass(double from_hz, double to_hz, double rate_hz, int order = 2);
  // Four poles, as in most amplifiers. It delays a response, and hardly rings.
  static RecursiveFilter bessel_low_pass(double corner_hz, double rate_hz);

  // Causal, sample by sample. The first value is taken to have lasted for ever, so that a resting
  // potential starts no transient.
  double next(double value);
  // The next value is a first one again, as after a gap.
  void restart() { states_.clear(); }

  // The same for a whole trace.
  std::vector<double> forwards(std::span<const double> values) const;
  // Without delay. This squares the gain, and spreads a response to before its cause.
  std::vector<double> both_ways(std::span<const double> values) const;

  const std::vector<Section>& sections() const { return sections_; }

 private:
  struct State {
    double first, second;
  };

  explicit RecursiveFilter(std::vector<Section> sections) : sections_(std::move(sections)) {}
  void settle_at(double value);

  std::vector<Section> sections_;
  std::vector<State> states_;
};

// The standard deviation of the Gaussian filter that has half power there.
double gaussian_sigma_s(double corner_hz);
// Without delay or ringing, and not causal. Throws InputError as above.
std::vector<double> gaussian_filtered(std::span<const double> values, double corner_hz,
                                      double rate_hz);

}  // namespace photorig
