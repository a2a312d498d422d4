// The averaged response in a recording from elsewhere.
#pragma once

#include "host/import/chosen_sweeps.h"
#include "host/methods/shared/measures/averaged_response.h"

namespace photorig {

// On evenly spaced times, counted from `onset_s`. Prints what it had to mend. Throws InputError.
AveragedResponse response_in(const ChosenSweeps& sweeps, double onset_s);

}  // namespace photorig
