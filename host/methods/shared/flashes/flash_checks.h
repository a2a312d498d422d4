// The checks of an experiment that compares flashes, beyond those of hum, spikes and drift.
#pragma once

#include "host/methods/shared/flashes/flash_record.h"
#include "host/methods/shared/flashes/tuning.h"

namespace photorig {

Finding flash_pick_up_finding(const FlashRecord& record, const std::string& unit);
Finding flash_tail_finding(const FlashRecord& record);

// `probes` followed the series' brightest flashes.
Finding recovery_finding(const MeasuredCurve& curve, std::span<const FlashPoint> probes);
Finding steady_change_finding(const std::optional<Estimate>& rate, double duration_s, bool raw);
// Whether the `controls`, at a share of the tests' light, give the same sensitivity as these.
Finding control_finding(const Tuning& tuning, const MeasuredCurve& curve,
                        std::span<const FlashPoint> controls);
// `tuning` may be null.
Finding direction_finding(const FlashRecord& record, const Tuning* tuning);

}  // namespace photorig
