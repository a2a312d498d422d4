// How a table `recovery` that has rows is shown.
#pragma once

#include "host/methods/presentation.h"

namespace photorig::display {

Figure recovery_figure(const Measured& measured);
Brief recovery_brief(const Measured& measured);

}  // namespace photorig::display
