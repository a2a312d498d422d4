// The tables of a daemon's results, in the form that figures and text are made from.
#pragma once

#include "host/results/tables.h"
#include "protocols/control/messages.h"

namespace photorig {

display::Tables tables_in(const message::Experiment& results);

}  // namespace photorig
