// What sinusoids and multisines share: from each cycle's phasors to curves, errors and checks.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "host/methods/shared/averaging/bode.h"
#include "host/methods/shared/averaging/condition_averages.h"
#include "host/methods/shared/averaging/cycle_noise.h"
#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/quality/run_down.h"

namespace photorig {

// A multiple of a condition's frequency, at which each cycle is measured.
struct Tone {
  double frequency_hz = 0;
  // None where the light has none, and any response is distortion.
  std::optional<Phasor> light;
};

class PeriodicAnalysis : public Analysis {
 public:
  Outcome add(const Sweep& sweep) final;

 protected:
  PeriodicAnalysis(AnalysisSetup setup, std::string method, std::string reference);

  // Once for each condition, before any sweep.
  void set_tones(int number, std::vector<Tone> tones);
  // Passes each cycle to add_cycle(). `response` stands for the sweep's first channel.
  virtual void add_cycles(const Sweep& sweep, std::span<const double> response) = 0;
  // `start` and `length` place it in the sweep. `baseline` and `phasors`, one for each tone, are in
  // the response's unit.
  void add_cycle(const Sweep& sweep, std::span<const double> response, std::size_t start,
                 std::size_t length, double baseline, std::span<const Phasor> phasors);
  // What the monitor saw, over the commanded light. None if it saw nothing.
  virtual const PhasorAverage* light_seen(int /*number*/) const { return nullptr; }
  // The name in diagnostics.csv of a tone that the light lacks.
  virtual Diagnostic name_distortion(std::size_t index, const Tone& tone) const = 0;
  // Whatever else follows from one curve of bode.csv.
  virtual void write_more(TableWriter& /*writer*/, std::span<const BodeRow> /*rows*/) const {}

 private:
  // The response at a tone that the light has.
  struct ToneResponse : ToneNoise {
    std::size_t index = 0;
  };
  struct Estimates {
    std::vector<ToneResponse> tones;
    TimeCourse size;              // of them all
    std::optional<double> slope;  // of the baseline, per second
    std::vector<TimedMean> baselines;
    CycleCourse baseline;
  };
  struct Cycles {
    std::vector<Tone> tones;
    std::vector<PhasorAverage> phasors;
    // The baseline, then both parts of each tone that the light has.
    SweepSeries series;
    Drift drift;
    std::int64_t sweeps = 0;
    double sweep_s = 0;                // the longest
    std::optional<Estimates> settled;  // once another condition has begun

    std::int64_t n() const { return drift.baseline.n(); }
  };
  // One mean level at one modulation.
  struct Curve {
    std::map<int, Estimates> conditions;
    std::optional<RunDown> run_down;
    std::vector<BodeRow> rows;      // in the order of conditions and tones
    std::optional<double> pick_up;  // its gain, where the curve shows it
  };
  // What the mains may have added to a tone, in the response's unit.
  struct HumLeak {
    double size = 0;
    double hidden = 0;  // if the hum is lost in the noise
    bool unknown = false;
  };

  void keep_hum_out(const Sweep& sweep, std::span<double> response);
  std::vector<double> taken_hz(int number) const;
  HumLeak hum_leak(int number, double frequency_hz) const;
  Estimates estimate(int number) const;
  Estimates estimates_of(int number) const;
  std::optional<double> borrowed_slope(int number) const;
  double raw_slope(int number) const;
  double duration_s(int number) const;
  BaselineWitness measure(Curve& curve, int number) const;
  // Its errors leave out those of the blanks.
  BodeRow row_of(int number, const Estimates& estimates, std::size_t which,
                 const BaselineWitness& witness) const;
  double blank_error(int number, const Estimates& estimates, std::size_t which) const;
  Phasor light_at(int number, std::size_t index) const;
  double suspected_loss_per_s(const Curve& curve, const BaselineWitness& witness) const;
  double distortion_in_gain(const Curve& curve) const;
  Curve curve_of(int number) const;
  std::vector<Curve> curves() const;
  bool is_precise(int number) const;
  std::vector<Diagnostic> distortion(int number, const Estimates& estimates) const;
  AverageCorrection correction_of(int number, std::span<const Curve> curves) const;
  bool is_blank(int number) const { return setup().condition(number).find("blank_of").has_value(); }
  // None unless it has been measured.
  std::optional<int> blank_of(int number) const;

  void write_results(TableWriter& writer, const Detail& detail) const final;
  std::vector<Finding> run_checks() const final;
  void check_curve(const Curve& curve, std::vector<Finding>& findings) const;
  std::optional<Finding> hum_on_tones(const Curve& curve, int number) const;
  std::optional<double> plain_distortion(int number, const Estimates& estimates) const;
  Finding linearity(int number, const Estimates& estimates) const;
  Finding pick_up_finding(const Curve& curve) const;

  std::string method_;
  std::string reference_;
  SweepCleaner cleaner_;
  MainsWatch mains_;
  std::vector<double> previous_;  // the last sweep's response, if that was short
  SampleIndex previous_end_ = 0;
  ConditionAverages averages_{ConditionAverages::Of::kCycles};
  std::map<int, Cycles> cycles_;
  int latest_ = 0;
};

// For the records of methods whose sweeps are whole cycles.
bool could_play_cycles(const Sweep& sweep, const AnalysisSetup& setup);

}  // namespace photorig
