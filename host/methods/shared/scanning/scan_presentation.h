// How spectral sensitivities are shown.
#pragma once

#include "host/methods/presentation.h"

namespace photorig::display {

// The best curve with its pigment, and the readings at each criterion.
std::vector<Figure> scan_figures(const Measured& measured, std::span<const FitOutcome> fits);
// The curves. `note` follows them, before the drift that was taken out of them.
Brief scan_brief(const Measured& measured, const std::string& note);
// One line a reading, as Menzel's calculator printed them.
std::string reading_lines(const Tables& tables);

Presentation scan_presentation(std::string example);

}  // namespace photorig::display
