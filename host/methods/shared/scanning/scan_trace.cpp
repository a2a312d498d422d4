#include "host/methods/shared/scanning/scan_trace.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/numerics/moments.h"
#include "protocols/wire/bcd.h"

namespace photorig {

ScanTrace::ScanTrace(std::span<const double> codes, std::size_t baseline_samples,
                     const Apparatus& apparatus, double sign, double smoothing_s) {
  const std::size_t count = codes.size();
  Moments dark;
  for (const double code : codes.first(baseline_samples)) dark.add(code);
  const double scale = apparatus.channel(kResponseChannel).scale;
  baseline = sign * scale * dark.mean;
  noise = scale * dark.sd().value_or(0);

  std::vector<double> sums(count + 1);
  for (std::size_t i = 0; i < count; ++i) sums[i + 1] = sums[i] + codes[i];
  const auto half = static_cast<std::size_t>(apparatus.samples(smoothing_s / 2));
  values.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t from = i - std::min(i, half);
    const std::size_t to = std::min(i + half + 1, count);
    const double smooth = (sums[to] - sums[from]) / static_cast<double>(to - from);
    values.push_back(sign * scale * (smooth - dark.mean));
  }
}

std::size_t ScanTrace::peak_from(std::size_t sample) const {
  const auto from =
      values.begin() + static_cast<std::ptrdiff_t>(std::min(sample, values.size() - 1));
  return static_cast<std::size_t>(std::max_element(from, values.end()) - values.begin());
}

double ScanTrace::mean(double from, double to) const {
  // Each sample stands for half an interval to either side.
  const auto last = static_cast<double>(values.size() - 1);
  double sum = 0;
  for (std::int64_t i = std::llround(from), end = std::llround(to); i <= end; ++i) {
    const auto middle = static_cast<double>(i);
    sum += values[static_cast<std::size_t>(std::clamp(middle, 0.0, last))] *
           (std::min(to, middle + 0.5) - std::max(from, middle - 0.5));
  }
  return sum / (to - from);
}

std::optional<double> filter_k(const Mark& mark, const SelectorSpec& selector,
                               double wavelength_nm) {
  constexpr double kTolerance = 0.02;
  const std::optional<double> listed = selector.listed_k(wavelength_nm);
  const std::optional<double> measured =
      selector.measured ? selector.measured->k_at(wavelength_nm) : std::nullopt;
  if (!selector.has_k_lines) return measured ? measured : listed;
  const std::uint16_t count = wire::bcd_value(mark.k_lines);
  if (count == wire::kBcdInvalid || count == 0) return std::nullopt;
  const double k = count * selector.k_per_count;
  if (listed && std::abs(k - *listed) > kTolerance * *listed + selector.k_per_count / 2) {
    return std::nullopt;
  }
  return measured.value_or(k);
}

std::string k_fault_warning(double wavelength_nm) {
  return fmt::format("at {} nm the BCD code of k is invalid, or differs from the rig file's k",
                     wavelength_nm);
}

}  // namespace photorig
