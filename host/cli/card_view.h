// A cell's card for the terminal.
#pragma once

#include <string>

#include "host/summaries/card.h"

namespace photorig {

std::string card_text(const display::CellCard& card, bool with_plots);

}  // namespace photorig
