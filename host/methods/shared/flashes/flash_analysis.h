// What the analyses of compared flashes share: their sizes, the intensity curve, the sensitivity at
// each setting, and the checks. By itself it is the analysis of an intensity series.
#pragma once

#include "host/methods/shared/averaging/condition_averages.h"
#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/methods/shared/flashes/flash_record.h"
#include "host/methods/shared/flashes/tuning.h"

namespace photorig {

class FlashAnalysis : public Analysis {
 public:
  explicit FlashAnalysis(AnalysisSetup its_setup);

  Outcome add(const Sweep& sweep) final;
  void leave(CellFacts& facts) const final;
  std::vector<std::string> take_warnings() override;

  // Both throw InputError, which says why there is none.
  const CurveFact& curve() const;
  const Tuning& tuning() const;

 protected:
  struct Precision {
    double relative_se = 0;
    // The part of that which more tests lessen.
    double own_se = 0;
  };

  // The angle or wavelength of a test, and its light on any scale that all tests share.
  virtual double place_of(const RecordedFlash& /*flash*/) const { return 0; }
  virtual double light_of(const RecordedFlash& flash) const { return flash.played.level; }
  // How much of the curve's relative error reaches the result, roughly.
  virtual double share_of_curve_error() const { return 1; }
  // Of the tests so far. May throw InputError.
  virtual Precision precision() const { return {}; }
  virtual void write_tests(TableWriter& /*writer*/, const Detail& /*detail*/) const {}

  const FlashRecord& record() const { return record_; }
  // The first flash of a setting.
  const RecordedFlash& flash_of(const TunedSetting& setting) const;
  bool has_tuning() const { return results().tuning.has_value(); }
  bool round_has_ended() const { return reached_.contains(record_.flashes().back().sweep); }

 private:
  struct Results {
    std::shared_ptr<const CurveFact> curve;
    bool curve_is_own = false;
    // Also of a series that gives no curve.
    std::string led;
    std::vector<CurveFact::Step> steps;
    std::optional<Tuning> tuning;
    std::string why_none;  // tuning, or curve
  };

  std::vector<double> cleaned(const Sweep& sweep);
  std::vector<FlashPoint> points_of(FlashStage stage) const;
  const Results& results() const;
  void find_curve(Results& results) const;
  bool end_round(FlashStage stage, std::int64_t sweep);
  void write_flash(TableWriter& writer, const RecordedFlash& flash) const;
  void write_results(TableWriter& writer, const Detail& detail) const final;
  std::vector<Finding> run_checks() const final;

  std::shared_ptr<const CurveFact> known_;
  FlashRecord record_;
  SweepCleaner cleaner_;
  MainsWatch mains_;
  ConditionAverages averages_;
  std::map<FlashStage, int> rounds_;
  std::map<std::int64_t, std::optional<double>> reached_;  // by the sweep that ends a round
  mutable std::optional<Results> results_;                 // until the next sweep
};

// The last of `experiments` with that protocol that has test flashes, analysed. Adds a note if
// there are more. Throws InputError if there is none.
std::unique_ptr<Analysis> latest_tested(AnalysedSession& session,
                                        const std::vector<int>& experiments,
                                        const std::string& protocol, std::string& note);

}  // namespace photorig
