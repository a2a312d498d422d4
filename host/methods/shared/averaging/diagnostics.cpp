#include "host/methods/shared/averaging/diagnostics.h"

#include <algorithm>
#include <cmath>

#include "host/quality/noise.h"

namespace photorig {
namespace {

constexpr std::int64_t kFewestToJudge = 10;
constexpr double kBeyondDoubt = 5;
constexpr double kSpikeReachS = 0.002;

}  // namespace

const TableSpec kDiagnosticsTable = {
    "diagnostics",
    {"experiment", "condition", "mean_level", "modulation", "amplitude", "frequency_hz", "measure",
     "value", "se", "unit"}};

void write_diagnostic(TableWriter& writer, const AnalysisSetup& setup, int number,
                      const Diagnostic& diagnostic) {
  const Condition& condition = setup.condition(number);
  writer.row(kDiagnosticsTable,
             {setup.number, number, condition.find("mean_level"), condition.find("modulation"),
              condition.find("amplitude"),
              diagnostic.frequency_hz ? diagnostic.frequency_hz : condition.find("frequency_hz"),
              diagnostic.measure, diagnostic.value, diagnostic.se, diagnostic.unit});
}

void Trend::add(double time_s, double value) {
  if (times_.n == 0) first_s_ = time_s;
  last_s_ = time_s;
  const double deviation = time_s - times_.mean;
  times_.add(time_s);
  values_.add(value);
  products_ += deviation * (value - values_.mean);
}

std::optional<double> Trend::slope_se() const {
  if (times_.n < 3) return std::nullopt;
  const double scatter = std::max(values_.squares - slope() * products_, 0.0);
  return std::sqrt(scatter / static_cast<double>(times_.n - 2) / times_.squares);
}

std::optional<double> Trend::plain_slope() const {
  if (times_.n < 3 || !beyond_doubt(slope(), *slope_se(), static_cast<double>(times_.n - 2)))
    return std::nullopt;
  return slope();
}

bool Trend::changes_by(double size) const {
  return times_.n >= kFewestToJudge && std::abs(slope()) > kBeyondDoubt * *slope_se() &&
         std::abs(slope()) * (last_s_ - first_s_) > size;
}

void Drift::write(TableWriter& writer, const AnalysisSetup& setup, int condition) const {
  if (baseline.slope_se()) {
    write_diagnostic(writer, setup, condition,
                     {"baseline_drift", baseline.slope(), baseline.slope_se(),
                      setup.apparatus.rig.response.unit + "/s"});
  }
  if (size.slope_se() && size.mean() != 0) {
    write_diagnostic(writer, setup, condition,
                     {"gain_drift", size.slope() / size.mean(),
                      *size.slope_se() / std::abs(size.mean()), "1/s"});
  }
}

bool meets_precision(const AnalysisSetup& setup, std::int64_t n,
                     std::optional<double> relative_se) {
  const Settings& settings = setup.experiment.settings;
  return settings.has("precision") && n >= kFewestToJudge && relative_se &&
         *relative_se <= settings.number("precision");
}

bool has_spike(const Sweep& sweep, const AnalysisSetup& setup) {
  const Settings& settings = setup.experiment.settings;
  if (!settings.has("spike_threshold")) return false;
  const double threshold =
      settings.number("spike_threshold") / setup.apparatus.channel(kResponseChannel).scale;
  const auto reach =
      static_cast<std::size_t>(std::max<std::int64_t>(setup.apparatus.samples(kSpikeReachS), 1));
  const auto code = [&](std::size_t i) {
    return sweep.codes[i * sweep.channels + kResponseChannel];
  };
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    const std::size_t margin = part == 0 ? reach : 2 * reach;
    for (std::size_t i = sweep.start_of(part) + margin, end = sweep.end_of(part); i + reach < end;
         ++i) {
      if (std::abs(code(i) - (code(i - reach) + code(i + reach)) / 2.0) > threshold) return true;
    }
  }
  return false;
}

}  // namespace photorig
