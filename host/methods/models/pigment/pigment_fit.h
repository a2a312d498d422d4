// The fit of a visual pigment's template to a spectral sensitivity.
#pragma once

#include <functional>

#include "host/methods/fit.h"
#include "host/methods/models/pigment/pigment_choice.h"

namespace photorig {

struct PigmentRequest {
  PigmentTemplate pigment = govardovskii_template;
  const PigmentModel* only = nullptr;  // if null, the data choose
};

// Linear and unweighted, unless the data reject the template. `column` may be empty.
FitResult fit_pigment_table(const NumberTable& table, const std::string& column,
                            const PigmentRequest& request);
// With the estimator of find-peak.
FitResult fit_pigment_session(AnalysedSession& session, const std::vector<int>& experiments,
                              const PigmentRequest& request);

// Throws InputError, for `data` to which no model could be fitted.
[[noreturn]] void refuse_unfitted(const PigmentRequest& request, const std::string& data);
// Adds the chosen model, its parameters, and what else the data allow.
void report_choice(const PigmentChoice& choice, FitResult& result);
// The table "curve": the shape on a fine grid that spans these wavelengths too, with its top at 0.
FitTable model_curve(const std::function<double(double)>& shape, double shortest_nm,
                     double longest_nm);

// For a peak that the wavelengths with a value do not enclose.
void warn_of_outlying_peak(FitResult& result, double shortest_nm, double longest_nm);

// The list that --criteria takes, such as "4,8". Throws InputError.
std::vector<double> parse_criteria(std::string_view list);

}  // namespace photorig
