#include "host/methods/shared/waveforms/long_average.h"

#include <algorithm>

namespace photorig {

template <class CodeAt>
void LongAverage::Channel::add(std::size_t samples, const CodeAt& code_at) {
  means.resize(samples);
  if (++n > 1) squares.resize(samples);
  for (std::size_t i = 0; i < samples; ++i) {
    Moments moments = {n - 1, means[i], n > 1 ? squares[i] : 0};
    moments.add(code_at(i));
    means[i] = static_cast<float>(moments.mean);
    if (n > 1) squares[i] = static_cast<float>(moments.squares);
  }
}

void LongAverage::Channel::write(TableWriter& writer, const Detail& detail,
                                 const AnalysisSetup& setup, std::size_t channel) const {
  const ChannelScale& scale = setup.apparatus.channel(channel);
  const std::size_t points = std::max<std::size_t>(detail.max_points.value_or(means.size()), 1);
  const std::size_t stride = (means.size() + points - 1) / points;
  for (std::size_t i = 0; i < means.size(); i += stride) {
    const Moments codes = {n, means[i], n > 1 ? squares[i] : 0};
    const Moments value = codes.scaled(scale.scale, scale.offset);
    writer.row(kAveragesTable,
               {setup.number, 1, static_cast<int>(channel),
                setup.apparatus.seconds(static_cast<std::int64_t>(i)) + scale.skew_s, value.mean,
                value.sd(), value.sem(), value.n, scale.unit});
  }
}

void LongAverage::add(const Sweep& sweep, std::span<const double> response,
                      const AnalysisSetup& setup) {
  response_.add(response.size(), [&](std::size_t i) { return response[i]; });
  // One analysis of the monitor is enough.
  const Rig& rig = setup.apparatus.rig;
  if (!rig.monitor.volts_per_level || rig.response.channel != 0) return;
  monitor_.add(response.size(),
               [&](std::size_t i) { return sweep.codes[i * kPairChannels + kMonitorChannel]; });
}

void LongAverage::write(TableWriter& writer, const Detail& detail,
                        const AnalysisSetup& setup) const {
  response_.write(writer, detail, setup, kResponseChannel);
  if (!detail.max_points) monitor_.write(writer, detail, setup, kMonitorChannel);
}

}  // namespace photorig
