// The keys that an experiment may leave to the rig. They go into its text, which is all that a
// session needs to analyse the experiment again.
#pragma once

#include "protocols/rig/rig.h"

namespace photorig {

// For a scan that names no criteria.
SourceText with_criterion(SourceText experiment, double criterion);
// For a scan in a recipe that names no wavelengths: the selector's filters, or else every 20 nm
// from 320 to 620, as far as the rig knows its lamp there.
SourceText with_wavelengths(SourceText experiment, const SelectorSpec& selector);

// What can be checked of an experiment or a recipe without a rig. Throws InputError.
void check_without_rig(const SourceText& source);

}  // namespace photorig
