// The running results of `noise`: each repeat is cleaned and transformed as it comes.
#pragma once

#include "host/methods/shared/averaging/bode.h"
#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/methods/shared/repeats/frozen_noise.h"
#include "host/methods/shared/waveforms/long_average.h"

namespace photorig {

class NoiseAnalysis final : public Analysis {
 public:
  explicit NoiseAnalysis(AnalysisSetup its_setup);

  Outcome add(const Sweep& sweep) override;
  std::vector<std::string> take_warnings() override;

  // From the lowest frequency up to cutoff_hz, unless told otherwise.
  NoiseResult result(std::optional<double> from_hz = {}, std::optional<double> to_hz = {}) const;

 private:
  struct Curve {
    std::vector<BodeRow> rows;
    Finding run_down;
  };

  void take_light(const Sweep& sweep);
  std::vector<double> without_spikes(const Sweep& sweep);
  std::vector<double> unexplained(std::span<const double> codes,
                                  std::span<const double> cleaner) const;
  void take_out_hum(std::vector<double>& codes);
  bool has_plain_hum() const;
  void mark_hum_lines();
  // Per second. 0 before the second repeat.
  double drift() const;
  double suspected_loss_per_s(double steady_gain) const;
  Curve curve_of(const NoiseResult& result) const;

  void write_results(TableWriter& writer, const Detail& detail) const override;
  std::vector<Finding> run_checks() const override;
  Finding run_down_finding(const NoiseResult& result, Finding of_sizes) const;

  FrozenNoise noise_;
  std::size_t samples_ = 0;  // of a repeat
  double contrast_ = 0;      // as it was played
  std::optional<double> start_s_;
  std::vector<std::int64_t> sweeps_;  // each repeat's number in the session
  LongAverage average_;
  SweepCleaner cleaner_;
  MainsWatch mains_;
  Trend baseline_;
  double first_baseline_ = 0;
};

std::unique_ptr<Analysis> make_noise_analysis(AnalysisSetup setup);

}  // namespace photorig
