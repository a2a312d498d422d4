// The choice between a pigment's models, as a fit reports it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/models/pigment/pigment_fit.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Candidate = PigmentChoice::Candidate;

constexpr double kListedFrom = 0.01;
constexpr double kMentionedFrom = 1e-4;
// A model is a rival from the first probability on, and from the second if it moves the peak.
constexpr double kRivalFrom = 0.25;
constexpr double kDistantRivalFrom = 0.05;

bool is_rival(const Candidate& other, const Candidate& chosen) {
  if (other.model == chosen.model) return false;
  const double apart_nm = std::abs(other.peak.lambda_max_nm - chosen.peak.lambda_max_nm);
  return other.probability >= (apart_nm > chosen.peak.half_nm() ? kDistantRivalFrom : kRivalFrom);
}

std::string with_peak(const Candidate& candidate) {
  return fmt::format("{} ({:.1f} nm)", candidate.model->cause, candidate.peak.lambda_max_nm);
}

// Its peak is neither pigment's own, unless one of them is nearly absent.
void warn_of_mixed_peak(const PigmentChoice& choice, FitResult& result) {
  const std::vector<double> values = choice.chosen().curve.shape_values();
  const double share = values.at(0);
  const double shift_nm = values.at(1);
  const PeakInterval& peak = choice.peak();
  if (std::min(share, 1 - share) * std::abs(shift_nm) <= peak.half_nm()) return;
  const double a1_nm = peak.lambda_max_nm - share * shift_nm;
  result.warnings.push_back(
      fmt::format("the peak is the mean of a mixture: about {:.0f}% is A2, near {:.0f} nm, and the "
                  "rest A1, near {:.0f} nm",
                  100 * share, a1_nm + shift_nm, a1_nm));
}

// Of a cell that departs from the template, as ordinary cells do, in no way that is known for sure.
std::string departure_note(const Candidate& closest) {
  constexpr const char* kNote =
      "the curve departs a little from the template, as real cells do. The error allows for that";
  if (closest.probability < kMentionedFrom) return kNote;
  return fmt::format(
      "{}, but the data cannot choose its cause for sure. If you know it to be {}, give --model {}",
      kNote, with_peak(closest), closest.model->name);
}

}  // namespace

FitTable model_curve(const std::function<double(double)>& shape, double shortest_nm,
                     double longest_nm) {
  constexpr double kStepNm = 2;
  constexpr double kDarkest = 1e-12;
  const auto first = static_cast<int>(std::min(shortest_nm, kShortestPeakNm) / kStepNm);
  const auto last = static_cast<int>(std::ceil(std::max(longest_nm, kLongestPeakNm) / kStepNm));
  FitTable table{"curve", {"wavelength_nm", "fitted_log"}};
  double top = -HUGE_VAL;
  for (int step = first; step <= last; ++step) {
    table.rows.push_back({step * kStepNm, std::log10(std::max(shape(step * kStepNm), kDarkest))});
    top = std::max(top, table.rows.back()[1]);
  }
  for (std::vector<double>& row : table.rows) row[1] -= top;
  return table;
}

void refuse_unfitted(const PigmentRequest& request, const std::string& data) {
  if (request.only == nullptr) throw InputError(fmt::format("{} do not determine a peak", data));
  throw InputError(
      fmt::format("{} cannot be fitted with {}. Leave out --model", data, request.only->cause));
}

void report_choice(const PigmentChoice& choice, FitResult& result) {
  const Candidate& chosen = choice.chosen();
  result.labels["model"] = chosen.model->name;
  const std::vector<double> values = chosen.curve.shape_values();
  for (std::size_t i = 0; i < values.size(); ++i)
    result.estimates.push_back({std::string(chosen.model->parameters[i].name), "", values[i]});
  if (chosen.model->name == "a1-a2") warn_of_mixed_peak(choice, result);
  if (choice.candidates().size() == 1) return;

  std::vector<Candidate> ranked = choice.candidates();
  std::ranges::stable_sort(ranked, std::greater(), &Candidate::probability);
  std::vector<std::string> listed;
  std::vector<std::string> rivals;
  for (const Candidate& each : ranked) {
    if (each.probability >= kListedFrom)
      listed.push_back(fmt::format("{} {:.0f}%", each.model->name, 100 * each.probability));
    if (is_rival(each, chosen)) rivals.push_back(with_peak(each));
  }
  result.labels["model_probabilities"] = fmt::format("{}", fmt::join(listed, ", "));
  if (rivals.empty()) {
    if (chosen.model == &template_alone() && !chosen.curve.is_close() &&
        chosen.curve.departure().rms <= kOrdinaryMisfit)
      result.labels["note_model"] = departure_note(ranked[ranked[0].model == chosen.model ? 1 : 0]);
    return;
  }
  result.labels["note_model"] = fmt::format(
      "the data cannot choose for sure between {} and {}. The error covers them all. If you know "
      "which is right, give --model",
      chosen.model->cause, fmt::join(rivals, " or "));
}

}  // namespace photorig
