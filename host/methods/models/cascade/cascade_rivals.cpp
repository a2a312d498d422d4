#include "host/methods/models/cascade/cascade_rivals.h"

#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace photorig {
namespace {

// In chi-square, for each extra. It takes less to be in doubt of a delay than to report one.
constexpr double kExtraCost = 2;
constexpr double kFairChance = 0.05;
constexpr double kSlightChance = 0.003;
constexpr std::size_t kCandidatesShown = 8;
// Further behind, a structure is shown with the same extras as the chosen one.
constexpr double kMostExcessShown = 25;
constexpr double kKnownFreedom = 1e6;

// The chance that an estimate's truth lies within `reach` of `centre`.
double within(const Estimate& each, double centre, double reach) {
  const double apart = each.value - centre;
  if (!(*each.se > 0)) return std::abs(apart) <= reach ? 1 : 0;
  const double freedom = each.degrees_of_freedom.value_or(kKnownFreedom);
  return gsl_cdf_tdist_P((reach - apart) / *each.se, freedom) -
         gsl_cdf_tdist_P((-reach - apart) / *each.se, freedom);
}

}  // namespace

CascadeRivals::CascadeRivals(const CascadeData& data, const CascadeChoices& choices,
                             std::vector<CascadeCandidate> ranked)
    : data_(data), ranked_(std::move(ranked)) {
  // As the errors see it, which know more of the noise than the weights do.
  const LeastSquares& fit = best().fit;
  const Estimate tau = best().estimate(data, best().assess(data), kLogTau);
  noise_ = std::fmax(std::pow(*tau.se / tau.value, 2) / fit.inverse_curvature[0],
                     std::max(fit.squares / fit.degrees_of_freedom(), 1.0));
  chances_.reserve(ranked_.size());
  for (const CascadeCandidate& each : ranked_) {
    const double cost = excess(each) + kExtraCost * choices.optional_extras(each.extras);
    chances_.push_back(each.possible ? std::exp(-cost / 2) : 0);
  }
  const double total = std::reduce(chances_.begin(), chances_.end());
  for (double& chance : chances_) chance /= total;
}

double CascadeRivals::excess(const CascadeCandidate& candidate) const {
  return (candidate.fit.squares - best().fit.squares) / noise_;
}

Estimate CascadeRivals::estimate(CascadeParameter parameter) const {
  const auto of = [&](const CascadeCandidate& each) {
    return each.estimate(data_, each.assess(data_), parameter);
  };
  Estimate result = of(best());
  // What was left out is still only as sure as a fit with it would be.
  if (*result.se == 0) {
    for (const CascadeCandidate& each : ranked_) {
      if (each.structure() != best().structure() || each.extras.lead != best().extras.lead)
        continue;
      result.se = std::max(*result.se, *of(each).se);
    }
  }
  if (!std::isfinite(*result.se) || parameter > kDelay) return result;
  std::vector<std::pair<double, Estimate>> all;
  double total = 0;
  double high = 0;
  for (std::size_t i = 0; i < ranked_.size(); ++i) {
    if (chances_[i] < kSlightChance) continue;
    const Estimate each = of(ranked_[i]);
    if (!std::isfinite(*each.se)) continue;
    all.emplace_back(chances_[i], each);
    total += chances_[i];
    high = std::max(high, std::abs(each.value - result.value) + *each.half_interval());
  }
  double low = 0;
  for (int halvings = 0; halvings < 40; ++halvings) {
    const double reach = (low + high) / 2;
    double held = 0;
    for (const auto& [chance, each] : all) held += chance * within(each, result.value, reach);
    (held < 0.95 * total ? low : high) = reach;
  }
  result.se =
      std::max(*result.se,
               high / gsl_cdf_tdist_Pinv(0.975, result.degrees_of_freedom.value_or(kKnownFreedom)));
  return result;
}

FitTable CascadeRivals::table() const {
  FitTable table{"candidates",
                 {"stages", "feedback_stage", "tau_ms", "feedback_mv", "sensitivity_mv",
                  "rms_ratio", "excess_chi_square", "delay_ms", "chance"}};
  std::vector<std::pair<int, int>> shown;
  for (std::size_t i = 0; i < ranked_.size() && shown.size() < kCandidatesShown; ++i) {
    const CascadeCandidate& each = ranked_[i];
    if (!each.possible || std::ranges::count(shown, each.structure()) > 0) continue;
    if (each.extras != best().extras && excess(each) > kMostExcessShown) continue;
    shown.push_back(each.structure());
    double chance = 0;
    for (std::size_t j = 0; j < ranked_.size(); ++j) {
      if (ranked_[j].structure() == each.structure()) chance += chances_[j];
    }
    const CascadeModel& model = each.model;
    table.rows.push_back({static_cast<double>(model.stages),
                          static_cast<double>(model.feedback_stage), 1000 * model.tau_s,
                          model.feedback_mv, model.sensitivity_mv,
                          std::sqrt(each.fit.squares / best().fit.squares), excess(each),
                          1000 * model.delay_s, chance < 1e-6 ? 0 : chance});
  }
  return table;
}

std::optional<std::string> CascadeRivals::warning() const {
  double others = 0;
  std::size_t likeliest = 0;
  for (std::size_t i = 1; i < ranked_.size(); ++i) {
    if (ranked_[i].structure() == best().structure()) continue;
    others += chances_[i];
    if (likeliest == 0 || chances_[i] > chances_[likeliest]) likeliest = i;
  }
  if (others < kFairChance) return std::nullopt;
  const CascadeModel& rival = ranked_[likeliest].model;
  const CascadeModel& chosen = best().model;
  if ((rival.stages - chosen.stages) * (rival.delay_s - chosen.delay_s) < 0) {
    return fmt::format(
        "delay trades against stages: {} stages with a delay of {:.3g} ms fit about as well as {} "
        "with {:.3g} ms. The errors count that. Add repeats or brighter steps, or fix --stages or "
        "--delay",
        rival.stages, 1000 * rival.delay_s, chosen.stages, 1000 * chosen.delay_s);
  }
  return fmt::format(
      "the data do not settle the structure: {} stages with feedback from stage {} fit about as "
      "well. The errors count that. Add repeats, or brighter steps",
      rival.stages, rival.feedback_stage);
}

}  // namespace photorig
