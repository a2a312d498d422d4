#include "host/methods/models/pigment/pigment_fit.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/models/models.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

std::string option(const FitOptions& options, const std::string& flag,
                   const std::string& fallback = "") {
  return options.contains(flag) ? options.at(flag) : fallback;
}

std::string model_names() {
  std::string names = "auto (the default)";
  for (const PigmentModel& model : pigment_models()) names += fmt::format(", {}", model.name);
  return names;
}

const PigmentModel* model_of(const FitOptions& options) {
  const std::string name = lower_case(option(options, "--model", "auto"));
  if (name == "auto") return nullptr;
  for (const PigmentModel& model : pigment_models()) {
    if (model.name == name) return &model;
  }
  throw InputError(fmt::format("--model cannot be {}. The models are {}", name, model_names()));
}

template <class Fit>
FitResult with_template(const FitOptions& options, Fit fit) {
  static const std::map<std::string, PigmentTemplate> templates = {
      {"govardovskii", govardovskii_template}, {"stavenga", stavenga_template}};
  const std::string name = lower_case(option(options, "--template", "govardovskii"));
  if (!templates.contains(name)) {
    throw InputError(
        fmt::format("--template cannot be {}. The templates are govardovskii and stavenga", name));
  }
  FitResult result = fit(PigmentRequest{templates.at(name), model_of(options)});
  result.labels["template"] = name;
  return result;
}

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  if (options.contains("--criteria")) throw InputError("--criteria is for sessions, not tables");
  return with_template(options, [&](const PigmentRequest& request) {
    return fit_pigment_table(table, option(options, "--column"), request);
  });
}

FitResult from_session(AnalysedSession& session, const std::vector<int>& experiments,
                       const FitOptions& options) {
  if (options.contains("--column")) throw InputError("--column is for tables, not sessions");
  if (options.contains("--criteria"))
    session.use_criteria(parse_criteria(options.at("--criteria")));
  return with_template(options, [&](const PigmentRequest& request) {
    return fit_pigment_session(session, experiments, request);
  });
}

}  // namespace

namespace display {
FitPresentation present_pigment_fit();
}

FitKind pigment_fit() {
  return {"pigment",
          "The peak of a visual pigment, from a spectral sensitivity",
          {{"--template", "govardovskii (the default) or stavenga"},
           {"--model", model_names()},
           {"--column", "the table's column of sensitivities"},
           {"--criteria", "read a session's scans at these criteria, as in 4,8"}},
          from_table,
          from_session,
          display::present_pigment_fit};
}

void warn_of_outlying_peak(FitResult& result, double shortest_nm, double longest_nm) {
  constexpr double kAtTheEndNm = 2;
  const double peak_nm = result.at("lambda_max_nm").value;
  if (peak_nm < kShortestPeakNm + kAtTheEndNm || peak_nm > kLongestPeakNm - kAtTheEndNm) {
    result.warnings.push_back(fmt::format(
        "the peak is at an end of the range that is searched, {} to {} nm, and may lie beyond it",
        kShortestPeakNm, kLongestPeakNm));
  } else if (peak_nm < shortest_nm || peak_nm > longest_nm) {
    result.warnings.push_back(fmt::format(
        "the peak lies outside the measured {:g} to {:g} nm, so it rests on the template alone",
        shortest_nm, longest_nm));
  }
}

std::vector<double> parse_criteria(std::string_view list) {
  std::vector<double> criteria;
  for (std::size_t from = 0; from <= list.size();) {
    const std::size_t to = std::min(list.find(',', from), list.size());
    std::string word(list.substr(from, to - from));
    std::erase(word, ' ');
    const std::optional<double> criterion = parse_number(word);
    if (!criterion || *criterion == 0 ||
        (!criteria.empty() && (*criterion > 0) != (criteria[0] > 0))) {
      throw InputError(fmt::format(
          "--criteria cannot be \"{}\". Give numbers, all above 0 or all below, as in 4,8", list));
    }
    criteria.push_back(*criterion);
    from = to + 1;
  }
  return criteria;
}

}  // namespace photorig
