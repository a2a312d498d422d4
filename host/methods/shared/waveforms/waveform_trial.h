// From rows of levels to the epochs that stream them, and back from a stored sweep.
#pragma once

#include <functional>
#include <span>

#include "host/methods/analysis.h"
#include "host/methods/shared/waveforms/waveform_file.h"

namespace photorig {

// `first_samples` are those of each row, and then of the end.
std::shared_ptr<const Waveform> waveform_of(std::span<const double> values,
                                            std::span<const std::int64_t> first_samples,
                                            const std::function<std::uint16_t(double)>& level_of);

// Throws InputError at the first row that is no level of the rig's light.
void check_levels(const WaveformFile& file, const Apparatus& apparatus);

// `adapt_s` at `adapted_level`, and then the rows as one sweep. Throws InputError if the light
// cannot give them.
Trial light_trial(const Settings& settings, const Apparatus& apparatus,
                  std::span<const double> levels, std::span<const std::int64_t> first_samples,
                  double adapted_level);

// The course of a sweep that has the waveform, on the light or on the current. Null if none has.
const Course* waveform_course(const Sweep& sweep);
// For the records of methods whose one condition has `duration_s`.
bool could_play_waveform(const Sweep& sweep, const AnalysisSetup& setup);

// Empty, unless the condition's `worst_shift_ms` is enough of its `step_ms` to change the stimulus.
std::string shift_warning(const Condition& condition);

}  // namespace photorig
