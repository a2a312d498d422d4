// Pinter's figure 4: how the gain falls as the cell adapts to more light.
#pragma once

#include <vector>

#include "host/results/figure.h"

namespace photorig::display {

// Adds it if the table `bode` has one frequency at two mean levels or more.
void add_gain_against_light(std::vector<Figure>& figures, const Table& bode);

}  // namespace photorig::display
