#include "host/methods/models/cascade/cascade_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "protocols/errors.h"

namespace photorig {
namespace {

// Enough to rank the structures. Those near the best get as many as they need.
constexpr std::size_t kSeedIterations = 6;
constexpr std::size_t kRankingIterations = 4;
constexpr std::size_t kFinalIterations = 25;
// In chi-square: what is near the best, and what a delay or a lead network must gain to be kept.
constexpr double kNear = 30;
constexpr double kToKeep = 6;
// A lead network must take this share of a step away within the cell's rise time. It is slower than
// the cascade, or else it would stand in for a stage: its recovery in that time is about this.
constexpr double kLeastSag = 0.001;
constexpr double kUsualRecovery = 0.05;
constexpr double kRecoveryDoubt = 0.1;

std::vector<CascadeParameter> free_parameters(const CascadeData& data, CascadeExtras extras) {
  std::vector<CascadeParameter> free = {kLogTau, kLogFeedback, kLogSensitivity};
  if (extras.delay) free.push_back(kDelay);
  if (extras.lead) free.insert(free.end(), {kSag, kRecovery});
  if (data.loss) free.push_back(kLoss);
  return free;
}

// Those that may be 0 are searched for as 1 + value / unit, so that they have finite differences.
double unit_of(const CascadeData& data, CascadeParameter parameter) {
  if (parameter == kLoss) return 10 * data.loss.value_or(CascadeData::Loss{}).se;
  return parameter == kDelay ? data.rise_s : 1 / data.rise_s;
}

template <class Candidate>
auto& value_of(Candidate& candidate, CascadeParameter parameter) {
  auto& model = candidate.model;
  return *std::array{&model.tau_s,     &model.feedback_mv,    &model.sensitivity_mv, &model.delay_s,
                     &model.sag_per_s, &model.recovery_per_s, &candidate.loss_per_s}
              .at(parameter);
}

class Search {
 public:
  Search(const CascadeData& data, const CascadeChoices& choices) : data_(data), choices_(choices) {}

  bool allows(int stages, int feedback_stage) const {
    return feedback_stage >= 1 && feedback_stage <= stages && stages <= kMostCascadeStages &&
           choices_.stages.value_or(stages) == stages &&
           choices_.feedback_stage.value_or(feedback_stage) == feedback_stage;
  }

  // Starts from a grid of time constants and of drives S / w. The response is proportional to w at
  // a given drive, so w follows by projection.
  void start_afresh(int stages, int feedback_stage) {
    const std::vector<double> nothing = data_.residuals_of_nothing();
    std::vector<double> out(nothing.size());
    CascadeCandidate start;
    double most_explained = 0;
    for (const double slowing : {0.9, 1.4, 2.2}) {
      for (int decade = -1; decade <= 6; ++decade) {
        const double tau_s = slowing * data_.rise_s / stages;
        const double drive = std::pow(10.0, decade) / brightest_level();
        data_.residuals({stages, feedback_stage, tau_s, 1, drive}, 0, out);
        double along = 0;
        double squares = 0;
        for (std::size_t i = 0; i < out.size(); ++i) {
          along -= nothing[i] * (out[i] - nothing[i]);
          squares += (out[i] - nothing[i]) * (out[i] - nothing[i]);
        }
        if (!(along * along / squares > most_explained)) continue;
        most_explained = along * along / squares;
        start.model = {stages, feedback_stage, tau_s, along / squares, along / squares * drive};
      }
    }
    if (most_explained > 0) fit(start, kSeedIterations);
  }

  // Fits the structure of `start` with all extras, and with fewer if that leaves them a chance.
  void visit(const CascadeCandidate& start) {
    visited_.insert(start.structure());
    const CascadeExtras all{choices_.delay != Extra::kNone, choices_.lead != Extra::kNone};
    const CascadeCandidate* full = fit(with_extras(start, all), kRankingIterations);
    if (full == nullptr || !is_near(*full)) return;
    fit(*full, kFinalIterations);
    for (const bool delay : {true, false}) {
      for (const bool lead : {true, false}) {
        if (!permits(choices_.delay, delay) || !permits(choices_.lead, lead)) continue;
        if (delay != all.delay || lead != all.lead) settle(with_extras(*full, {delay, lead}));
      }
    }
  }

  // Fits all structures around the best one, until the best one stays.
  void descend() {
    for (std::set<std::pair<int, int>> centres; best() != nullptr;) {
      const CascadeCandidate centre = *best();
      if (!centres.insert(centre.structure()).second) return;
      for (const CascadeCandidate& each : neighbours(centre)) {
        if (!visited_.contains(each.structure())) visit(each);
      }
    }
  }

  // So that the best can be compared with its neighbours on equal terms.
  void fill_in() {
    if (best() == nullptr) return;
    for (const CascadeCandidate& each : neighbours(*best())) {
      if (!found_.contains(key_of(each))) settle(each);
    }
  }

  // Null if there is none.
  const CascadeCandidate* best() const {
    const double noise = unit();
    const auto cost = [&](const CascadeCandidate& each) {
      return each.fit.squares / noise + kToKeep * choices_.optional_extras(each.extras);
    };
    const CascadeCandidate* best = nullptr;
    for (const auto& [key, each] : found_) {
      if (each.possible && (best == nullptr || cost(each) < cost(*best))) best = &each;
    }
    return best;
  }

  std::vector<CascadeCandidate> ranked() const {
    if (best() == nullptr) throw InputError("no cascade can be fitted to these responses");
    std::vector<CascadeCandidate> all;
    all.reserve(found_.size());
    for (const auto& [key, candidate] : found_) all.push_back(candidate);
    const Key first = key_of(*best());
    std::ranges::stable_sort(all, {}, [&](const CascadeCandidate& each) {
      return std::pair(key_of(each) != first, each.fit.squares);
    });
    return all;
  }

 private:
  using Key = std::tuple<int, int, bool, bool>;

  static Key key_of(const CascadeCandidate& each) {
    return {each.model.stages, each.model.feedback_stage, each.extras.delay, each.extras.lead};
  }

  static bool permits(Extra choice, bool present) {
    return choice == Extra::kAuto || (choice == Extra::kFit) == present;
  }

  // The squares that count as 1 in chi-square.
  double unit() const {
    double least = HUGE_VAL;
    for (const auto& [key, each] : found_) {
      least = std::min(least, each.fit.squares / std::max(each.fit.degrees_of_freedom(), 1.0));
    }
    return std::max(least, 1.0);
  }

  bool is_near(const CascadeCandidate& candidate) const {
    return best() == nullptr || candidate.fit.squares < best()->fit.squares + kNear * unit();
  }

  void settle(const CascadeCandidate& start) {
    const CascadeCandidate* rough = fit(start, kRankingIterations);
    if (rough != nullptr && is_near(*rough)) fit(*rough, kFinalIterations);
  }

  // Fits from `start`, and gives the best so far of that structure with those extras.
  const CascadeCandidate* fit(CascadeCandidate start, std::size_t iterations) {
    const Key key = key_of(start);
    if (start.fit.converged) return &found_.at(key);
    start.free = free_parameters(data_, start.extras);
    const std::size_t size = data_.size();
    const auto misses = [&](std::span<const double> p, std::span<double> out) {
      start.set_parameters(data_, p);
      data_.residuals(start.model, start.loss_per_s, out.first(size));
      if (data_.loss) out[size] = (start.loss_per_s - data_.loss->per_s) / data_.loss->se;
      if (start.extras.lead) {
        out.back() = (start.model.recovery_per_s * data_.rise_s - kUsualRecovery) / kRecoveryDoubt;
      }
    };
    std::optional<LeastSquares> made =
        least_squares(misses, size + (data_.loss ? 1 : 0) + (start.extras.lead ? 1 : 0),
                      start.parameters(data_), iterations);
    if (!made || !std::isfinite(made->squares)) return nullptr;
    start.set_parameters(data_, made->parameters);
    start.fit = std::move(*made);
    start.possible =
        (choices_.delay != Extra::kAuto || !start.extras.delay || start.model.delay_s > 0) &&
        (choices_.lead != Extra::kAuto || !start.extras.lead ||
         start.model.sag_per_s * data_.rise_s > kLeastSag);
    const auto [kept, is_new] = found_.try_emplace(key, start);
    if (!is_new && start.fit.squares <= kept->second.fit.squares) kept->second = std::move(start);
    return &kept->second;
  }

  CascadeCandidate with_extras(const CascadeCandidate& from, CascadeExtras extras) const {
    CascadeCandidate start{from.model, data_.loss ? data_.loss->per_s : 0, extras};
    CascadeModel& model = start.model;
    if (!extras.delay) {
      model.tau_s += std::max(model.delay_s / model.stages, -model.tau_s / 2);
      model.delay_s = 0;
    }
    if (extras.lead != from.extras.lead) {
      model.sag_per_s = 0;
      model.recovery_per_s = extras.lead ? kUsualRecovery / data_.rise_s : 0;
    }
    return start;
  }

  // Each keeps the time that the whole cascade takes. With a delay, it keeps the response's width
  // too.
  std::vector<CascadeCandidate> neighbours(const CascadeCandidate& centre) const {
    std::vector<CascadeCandidate> all;
    for (const int longer : {0, -1, 1}) {
      for (const int later : {0, -1, 1}) {
        CascadeCandidate start = with_extras(centre, centre.extras);
        CascadeModel& model = start.model;
        model.stages += longer;
        model.feedback_stage += longer + later;
        if (!allows(model.stages, model.feedback_stage)) continue;
        const double ratio = static_cast<double>(centre.model.stages) / model.stages;
        model.tau_s *= start.extras.delay ? std::sqrt(ratio) : ratio;
        model.delay_s += centre.model.stages * centre.model.tau_s - model.stages * model.tau_s;
        if (!start.extras.delay) model.delay_s = 0;
        all.push_back(std::move(start));
      }
    }
    return all;
  }

  double brightest_level() const {
    double level = 0;
    for (const CascadeSweep& sweep : data_.sweeps) {
      for (const LightChange& change : sweep.changes) level = std::max(level, change.level);
    }
    for (const CascadeSinusoid& each : data_.sinusoids) {
      level = std::max(level, each.point.mean_level);
    }
    return level;
  }

  const CascadeData& data_;
  CascadeChoices choices_;
  std::map<Key, CascadeCandidate> found_;
  std::set<std::pair<int, int>> visited_;
};

}  // namespace

int CascadeChoices::optional_extras(CascadeExtras extras) const {
  return (extras.delay && delay == Extra::kAuto ? 1 : 0) +
         (extras.lead && lead == Extra::kAuto ? 1 : 0);
}

std::vector<double> CascadeCandidate::parameters(const CascadeData& data) const {
  std::vector<double> values;
  values.reserve(free.size());
  for (const CascadeParameter each : free) {
    const double value = value_of(*this, each);
    values.push_back(each < kDelay ? std::log(std::abs(value)) : 1 + value / unit_of(data, each));
  }
  return values;
}

void CascadeCandidate::set_parameters(const CascadeData& data, std::span<const double> values) {
  for (std::size_t i = 0; i < free.size(); ++i) {
    double& value = value_of(*this, free[i]);
    value = free[i] < kDelay ? std::copysign(std::exp(values[i]), value)
                             : (values[i] - 1) * unit_of(data, free[i]);
  }
}

Assessment CascadeCandidate::assess(const CascadeData& data) const {
  std::vector<Series> series = data.series();
  if (data.loss) series.push_back({1, {1}, data.loss->freedom});
  if (extras.lead) series.push_back({1, {1}, 1000});
  return {fit, std::move(series)};
}

Estimate CascadeCandidate::estimate(const CascadeData& data, const Assessment& assessment,
                                    CascadeParameter parameter) const {
  const double value = value_of(*this, parameter);
  const auto index = static_cast<std::size_t>(std::ranges::find(free, parameter) - free.begin());
  if (index == free.size()) return {.value = value, .se = 0};
  Estimate result =
      assessment.estimate("", "", index, parameter < kDelay ? value : unit_of(data, parameter));
  result.value = value;
  if (const auto doubt = data.doubts.find(parameter); doubt != data.doubts.end()) {
    result.se = *result.se * doubt->second.widening;
    if (doubt->second.freedom < result.degrees_of_freedom.value_or(HUGE_VAL))
      result.degrees_of_freedom = doubt->second.freedom;
  }
  if (parameter == kLogSensitivity && data.loss) {
    result.se = std::hypot(*result.se, value * data.loss->wander);
  }
  return result;
}

CascadeCandidate first_cascade(const CascadeData& data, CascadeChoices choices) {
  choices.delay = choices.lead = Extra::kNone;
  Search search(data, choices);
  // Seeds spread over all structures, with late and with early feedback.
  std::vector<int> lengths = {2, 4, 6, 8, 10, 12, 15, kMostCascadeStages};
  if (choices.stages) lengths = {*choices.stages};
  for (const int stages : lengths) {
    const int late = choices.feedback_stage.value_or(std::max(stages - 1, 1));
    if (search.allows(stages, late)) search.start_afresh(stages, late);
    const int early = stages / 2;
    if (early != late && search.allows(stages, early)) search.start_afresh(stages, early);
  }
  search.descend();
  return search.ranked().front();
}

std::vector<CascadeCandidate> search_cascades(const CascadeData& data,
                                              const CascadeChoices& choices,
                                              const CascadeCandidate& start, bool last) {
  Search search(data, choices);
  search.visit(start);
  search.descend();
  if (last) search.fill_in();
  return search.ranked();
}

}  // namespace photorig
