// The light that a program asks for, as the board computes it.
#pragma once

#include <cstdint>
#include <span>

#include "protocols/stimulus/epoch.h"

namespace photorig {

// A fraction of an output's full scale, from 0 to 1, as a course's level.
std::uint16_t level_code(double fraction);

// The source's level `sample` samples into an epoch, as a fraction of its full light and before
// the wedge. `wave` is the plan's, for an epoch that plays one.
double source_fraction(const Epoch& epoch, std::span<const std::uint16_t> wave,
                       std::int64_t sample);

// The same of any course, in its output's levels. Without a wave, a periodic course is a sinusoid.
double level_at(const Course& course, std::int64_t sample,
                std::span<const std::uint16_t> wave = {});

// Of those whose length is set. One that waits for an event mostly takes far less than its
// time-out.
std::int64_t set_samples(std::span<const Epoch> epochs);
// Whether it gives neither light nor current.
bool is_dark(const Epoch& epoch);

struct Rig;

// The level at the cell when the source is full on, with the wedge standing at `wedge_steps`.
double full_level(const Rig& rig, double wedge_steps);

}  // namespace photorig
