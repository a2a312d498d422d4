// The analysis of flashes at several angles of one axis, to whose sensitivities a model is fitted.
#pragma once

#include "host/methods/shared/flashes/flash_analysis.h"

namespace photorig {

struct AxisFit {
  FitResult result;
  // The model's top, among the settings' sensitivities.
  double peak = 1;
  // Of the estimate that the experiment is for, and the part of it that is not the curve's.
  double relative_se = HUGE_VAL;
  double own_relative_se = HUGE_VAL;
};

class AxisAnalysis : public FlashAnalysis {
 public:
  // `table` is made by axis_table().
  AxisAnalysis(AnalysisSetup its_setup, std::string axis, const TableSpec& table)
      : FlashAnalysis(std::move(its_setup)), axis_(std::move(axis)), table_(table) {}

  // Throws InputError, which says why there is none.
  virtual AxisFit fit() const = 0;
  std::vector<std::string> take_warnings() final;

 protected:
  double place_of(const RecordedFlash& flash) const final;

 private:
  Precision precision() const final;
  void write_tests(TableWriter& writer, const Detail& detail) const final;
  void write_fit(TableWriter& writer, const FitResult& result, const Detail& detail) const;

  std::string axis_;
  const TableSpec& table_;
};

TableSpec axis_table(std::string name, const std::string& axis);

// The fit of a cell's latest experiment with that protocol, whose analysis is an AxisAnalysis.
FitResult fit_axis_session(AnalysedSession& session, const std::vector<int>& experiments,
                           const std::string& protocol, const FitOptions& options);

// The key angles_deg, if it is given, must have enough different angles and not too many.
void check_angles(const Settings& settings);

}  // namespace photorig
