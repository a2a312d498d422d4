#include "host/import/recorded_steps.h"

#include <fmt/format.h>

#include "host/import/abf.h"
#include "host/import/abf_header.h"
#include "host/import/units.h"

namespace photorig {

std::map<std::string, std::string> recorded_step_options(const ByteSource& file) {
  constexpr std::int64_t kMostSweeps = 100'000;
  if (!is_abf(file)) return {};
  const AbfHeader header = read_abf_header(file);
  const std::optional<AbfStep> step = read_abf_step(file, header);
  if (!step || header.episodes > kMostSweeps) return {};
  for (const auto& [flag, unit] : {std::pair("--current-na", "nA"), {"--step-mv", "mV"}}) {
    const std::optional<double> factor = conversion_factor(step->unit, unit);
    if (!factor) continue;
    std::vector<double> sizes;
    sizes.reserve(static_cast<std::size_t>(std::max<std::int64_t>(header.episodes, 0)));
    for (std::int64_t sweep = 0; sweep < header.episodes; ++sweep)
      sizes.push_back(*factor * (step->size + static_cast<double>(sweep) * step->growth));
    const auto in_ms = [&](std::int64_t samples) {
      return fmt::format("{}", static_cast<double>(samples) * header.interval_us / 1000);
    };
    return {{"--onset-ms", in_ms(step->onset)},
            {"--step-ms", in_ms(step->samples)},
            {flag, fmt::format("{:.7g}", fmt::join(sizes, ","))}};
  }
  return {};
}

}  // namespace photorig
