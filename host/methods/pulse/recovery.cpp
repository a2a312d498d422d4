#include "host/methods/pulse/recovery.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <valarray>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/methods/shared/averaging/pulse_train.h"
#include "host/numerics/trace.h"
#include "host/quality/noise.h"

namespace photorig {

const TableSpec kRecoveryTable = {
    "recovery",
    {"experiment", "condition", "mean_level", "amplitude", "probe_amplitude", "pulse", "delay_ms",
     "recovery", "se", "n", "response", "probe_alone", "unit", "read_at_ms", "status", "text"}};

namespace {

// A response is read over this share of its time, to either side.
constexpr double kWindowShare = 0.1;
constexpr std::size_t kFewestForErrors = 3;
// The peak was sought among many moments, so noise reaches further there than at any one.
constexpr double kSearchAllowance = 1.5;
// In standard deviations of the baseline, which is too short to show the slowest noise.
constexpr double kClearWithoutRepeats = 10;

constexpr std::size_t kAll = RecoveryCurves::kGroups;
using GroupSet = std::bitset<RecoveryCurves::kGroups>;
// A quantity without each group of repeats in turn, and at kAll with them all.
using Replicates = std::valarray<double>;

// In samples from a flash's onset. Its baseline is what comes just before that.
struct ReadingWindow {
  std::size_t baseline = 1;
  std::size_t from = 0;
  std::size_t to = 1;
};

double jackknife_se(const Replicates& values, GroupSet groups) {
  Moments moments;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    if (groups[group]) moments.add(values[group]);
  }
  const auto n = static_cast<double>(moments.n);
  return std::sqrt(moments.squares * (n - 1) / n);
}

// The lit condition that has that flash alone. 0 if there is none.
int flash_alone(const AnalysisSetup& setup, double mean_level, double amplitude) {
  const auto found = std::ranges::find_if(setup.conditions, [&](const Condition& each) {
    return !is_train(each) && !each.find("blank_of") && each.find("mean_level") == mean_level &&
           each.find("amplitude") == amplitude;
  });
  return found == setup.conditions.end() ? 0
                                         : static_cast<int>(found - setup.conditions.begin()) + 1;
}

}  // namespace

// Reads the responses at one mean level, less hum, drift and blanks.
class RecoveryCurves::Reader {
 public:
  Reader(const RecoveryCurves& curves, const AnalysisSetup& setup,
         const std::map<int, Intrusions>& intrusions)
      : conditions_(curves.conditions_),
        setup_(setup),
        intrusions_(intrusions),
        onset_(static_cast<std::size_t>(
            setup.apparatus.samples(setup.condition(1).at("before_ms") / 1000))) {}

  std::vector<RecoveryRow> rows_of(int number) {
    const Condition& condition = setup_.condition(number);
    const double mean_level = condition.at("mean_level");
    const int first = flash_alone(setup_, mean_level, condition.at("amplitude"));
    const int probe = flash_alone(setup_, mean_level, condition.at("probe_amplitude"));
    if (onset_ == 0 || !conditions_.contains(first) || !conditions_.contains(probe)) return {};
    const std::vector<std::size_t> onsets = pulse_onsets(condition, setup_.apparatus);
    const auto n = static_cast<std::int64_t>(
        std::min({sweeps_of(number), sweeps_of(first), sweeps_of(probe)}));
    std::vector<RecoveryRow> rows;
    for (std::size_t pulse = 1; pulse < onsets.size(); ++pulse)
      rows.push_back({number, static_cast<int>(pulse) + 1, n});
    const auto refused = [&](std::string_view status, std::string_view text) {
      for (RecoveryRow& row : rows) {
        if (row.value) continue;
        row.status = status;
        row.text = text;
      }
      return rows;
    };

    if (!probes_.contains(probe)) probes_[probe] = find_response(probe);
    const std::optional<ProbeResponse>& found = probes_.at(probe);
    if (!found) {
      return refused("no_response",
                     "the response to the probe alone does not stand out from the noise. Raise "
                     "its amplitude, or repeats");
    }
    const ReadingWindow& window = found->window;
    if (onsets.size() > 2 && window.to > onsets[1]) {
      return refused("too_fast",
                     "the next flash comes before this one's response is read. Lengthen the "
                     "delay, or measure flicker with sine");
    }
    // The rest of a response is only noise, which would add up along a train.
    const auto tail_of = [&](int alone) {
      std::vector<Replicates> tail;
      std::size_t plain = 0;
      const GroupSet groups = groups_of(alone);
      for (std::size_t lag = 1; lag < onsets.size() && fits(onsets[lag], window); ++lag) {
        tail.push_back(read(alone, onsets[lag], window));
        if (groups.count() < kFewestForErrors ||
            beyond_doubt(tail.back()[kAll], jackknife_se(tail.back(), groups),
                         static_cast<double>(groups.count() - 1))) {
          plain = lag;
        }
      }
      // The baseline of a reading holds the response before it, however brief.
      tail.resize(std::min(tail.size(), plain + 1));
      return tail;
    };
    const std::vector<Replicates> first_tail = tail_of(first);
    const std::vector<Replicates> probe_tail = tail_of(probe);
    const GroupSet groups = groups_of(number) | groups_of(first) | groups_of(probe);
    const bool has_errors = std::min({groups_of(number).count(), groups_of(first).count(),
                                      groups_of(probe).count()}) >= kFewestForErrors;
    std::vector<Replicates> shares;
    for (std::size_t pulse = 1; pulse < onsets.size() && fits(onsets[pulse], window); ++pulse) {
      Replicates own = read(number, onsets[pulse], window);
      if (pulse <= first_tail.size()) own -= first_tail[pulse - 1];
      for (std::size_t lag = 1; lag < pulse && lag <= probe_tail.size(); ++lag)
        own -= shares[pulse - 1 - lag] * probe_tail[lag - 1];
      own /= found->size;
      RecoveryRow& row = rows[pulse - 1];
      row.value = own[kAll];
      row.probe_alone = found->size[kAll];
      row.read_at_ms = 1000 * found->time_s;
      if (has_errors) {
        row.se = jackknife_se(own, groups);
      } else {
        row.text = "an error needs 3 repeats";
      }
      shares.push_back(std::move(own));
    }
    return refused("cut_short",
                   "the sweep ends before the probe's response is read. Lengthen sweep_ms");
  }

 private:
  struct ProbeResponse {
    ReadingWindow window;
    double time_s = 0;
    Replicates size;
  };

  std::size_t samples() const {
    for (const RunningSums& group : conditions_.begin()->second) {
      if (group.sweeps > 0) return group.sums.size() - 1;
    }
    return 0;
  }
  bool fits(std::size_t delay, const ReadingWindow& window) const {
    return onset_ + delay + window.to <= samples();
  }
  double sweeps_of(int number) const {
    double sweeps = 0;
    for (const RunningSums& group : conditions_.at(number)) sweeps += group.sweeps;
    return sweeps;
  }
  GroupSet groups_of(int number) const {
    GroupSet groups;
    for (std::size_t i = 0; i < kGroups; ++i) groups[i] = conditions_.at(number)[i].sweeps > 0;
    return groups;
  }
  Intrusions intrusions_of(int number) const {
    const auto found = intrusions_.find(number);
    return found == intrusions_.end() ? Intrusions() : found->second;
  }
  // 0 unless it has been played.
  int blank_of(int number) const {
    const auto blank =
        static_cast<int>(setup_.condition(number).find("blank_condition").value_or(0));
    return conditions_.contains(blank) ? blank : 0;
  }

  // The mean over a stretch of the sweep.
  Replicates level(int number, std::size_t from, std::size_t to) const {
    const auto& groups = conditions_.at(number);
    Replicates sums(kAll + 1);
    for (std::size_t i = 0; i < kGroups; ++i) {
      if (groups[i].sweeps == 0) continue;
      sums[i] = (groups[i].sums[to] - groups[i].sums[from]) / static_cast<double>(to - from);
    }
    const double sum = sums.sum();
    const double sweeps = sweeps_of(number);
    Replicates means(sum / sweeps, kAll + 1);
    for (std::size_t i = 0; i < kGroups; ++i) {
      if (groups[i].sweeps < sweeps) means[i] = (sum - sums[i]) / (sweeps - groups[i].sweeps);
    }
    const Intrusions known = intrusions_of(number);
    means -= known.drift_per_s * static_cast<double>(from + to) / 2 / setup_.apparatus.rate_hz;
    if (!known.hum.empty()) means -= mean_of(known.hum.subspan(from, to - from));
    return means;
  }

  // Slow noise has the least say against a baseline just before the flash.
  Replicates read(int number, std::size_t delay, const ReadingWindow& window) const {
    const std::size_t at = onset_ + delay;
    const auto rise = [&](int condition) -> Replicates {
      return level(condition, at + window.from, at + window.to) -
             level(condition, at - window.baseline, at);
    };
    Replicates size = rise(number);
    if (const int blank = blank_of(number)) size -= rise(blank);
    return size;
  }

  std::vector<double> average_of(int number) const {
    std::vector<double> mean(samples());
    const double sweeps = sweeps_of(number);
    for (const RunningSums& group : conditions_.at(number)) {
      for (std::size_t i = 0; group.sweeps > 0 && i < mean.size(); ++i)
        mean[i] += (group.sums[i + 1] - group.sums[i]) / sweeps;
    }
    const Intrusions known = intrusions_of(number);
    for (std::size_t i = 0; i < mean.size(); ++i) {
      mean[i] -= known.drift_per_s * static_cast<double>(i) / setup_.apparatus.rate_hz +
                 (known.hum.empty() ? 0 : known.hum[i]);
    }
    return mean;
  }

  // From its baseline.
  Trace trace_of(int number) const {
    Trace trace{.changes = {{0, 1}}, .values = average_of(number)};
    if (const int blank = blank_of(number))
      std::ranges::transform(trace.values, average_of(blank), trace.values.begin(), std::minus());
    const double baseline = mean_of(std::span(trace.values).first(onset_));
    for (double& value : trace.values) {
      value -= baseline;
      trace.times_s.push_back(
          setup_.apparatus.seconds(std::ssize(trace.times_s) - static_cast<std::int64_t>(onset_)));
    }
    return trace;
  }

  // None unless it stands out from the noise.
  std::optional<ProbeResponse> find_response(int probe) const {
    const Trace trace = trace_of(probe);
    double time_s = setup_.experiment.settings.optional_number("read_at_ms").value_or(0) / 1000;
    if (time_s == 0) time_s = peak_of(trace).value_or(Peak()).time_s;
    const auto at =
        static_cast<std::size_t>(std::max<std::int64_t>(setup_.apparatus.samples(time_s), 0));
    const auto reach = static_cast<std::size_t>(kWindowShare * static_cast<double>(at));
    const ReadingWindow window{std::min(at, onset_), at - reach,
                               std::min(at + reach + 1, samples() - onset_)};
    if (at == 0 || window.to <= window.from) return std::nullopt;
    const Replicates size = read(probe, 0, window);
    const double step = std::abs(setup_.apparatus.channel(kResponseChannel).scale);
    if (std::abs(size[kAll]) < step / 2) return std::nullopt;
    Moments baseline;
    for (const double value : std::span(trace.values).first(onset_)) baseline.add(value);
    const GroupSet groups = groups_of(probe);
    const auto freedom = static_cast<double>(groups.count() - 1);
    const bool clear =
        std::abs(size[kAll]) > kClearWithoutRepeats * baseline.sd().value_or(HUGE_VAL) ||
        (groups.count() >= kFewestForErrors &&
         beyond_doubt(size[kAll], kSearchAllowance * jackknife_se(size, groups), freedom));
    // The repeats overrule a baseline that only happened to be quiet.
    if (!clear || (groups.count() >= kFewestForErrors &&
                   std::abs(size[kAll]) < kClearWithoutRepeats / 2 * jackknife_se(size, groups))) {
      return std::nullopt;
    }
    return ProbeResponse{window, setup_.apparatus.seconds(static_cast<std::int64_t>(at)), size};
  }

  const std::map<int, std::array<RunningSums, kGroups>>& conditions_;
  const AnalysisSetup& setup_;
  const std::map<int, Intrusions>& intrusions_;
  std::size_t onset_;
  std::map<int, std::optional<ProbeResponse>> probes_;
};

void RecoveryCurves::add(int number, std::int64_t repeat, std::span<const double> response) {
  RunningSums& group = conditions_[number][static_cast<std::uint64_t>(repeat) % kGroups];
  group.sums.resize(response.size() + 1);
  ++group.sweeps;
  double sum = 0;
  for (std::size_t i = 0; i < response.size(); ++i) {
    sum += response[i];
    group.sums[i + 1] += sum;
  }
}

std::vector<RecoveryRow> RecoveryCurves::rows(const AnalysisSetup& setup, double mean_level,
                                              const std::map<int, Intrusions>& intrusions) const {
  Reader reader(*this, setup, intrusions);
  std::vector<RecoveryRow> all;
  for (const auto& [number, groups] : conditions_) {
    const Condition& condition = setup.condition(number);
    if (!is_train(condition) || condition.find("blank_of") ||
        condition.at("mean_level") != mean_level)
      continue;
    const std::vector<RecoveryRow> own = reader.rows_of(number);
    all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

void write_recovery(TableWriter& writer, const AnalysisSetup& setup, const RecoveryRow& row) {
  const Condition& condition = setup.condition(row.condition);
  writer.row(
      kRecoveryTable,
      {setup.number, row.condition, condition.at("mean_level"), condition.at("amplitude"),
       condition.at("probe_amplitude"), row.pulse, (row.pulse - 1) * condition.at("delay_ms"),
       row.value, row.se, row.n, row.value ? TableCell(*row.value * *row.probe_alone) : TableCell(),
       row.probe_alone, setup.apparatus.channel(kResponseChannel).unit, row.read_at_ms, row.status,
       row.text.empty() ? TableCell() : TableCell(row.text)});
}

}  // namespace photorig
