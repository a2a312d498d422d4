#include "host/methods/pair_sweeps.h"

#include <algorithm>

namespace photorig {

void for_each_pair(AnalysedSession& session, const AnalysisSetup& pair,
                   const std::function<void(const Sweep&)>& visit) {
  const std::vector<ChannelScale>& all = session.summary().channels;
  const auto own =
      std::ranges::find(all, pair.apparatus.channel(kResponseChannel).name, &ChannelScale::name);
  const auto channel = static_cast<std::size_t>(own - all.begin());
  session.for_each_sweep(pair.number, true, [&](const Sweep& sweep) {
    sweep.channels == kPairChannels ? visit(sweep) : visit(judged_from(sweep, channel, pair));
  });
}

}  // namespace photorig
