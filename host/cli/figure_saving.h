// Figures as files, which the window's program draws.
#pragma once

#include <string>
#include <vector>

#include "host/cli/command.h"
#include "host/results/figure.h"

namespace photorig {

// Size, ranges, labels and the like, for any command that saves a figure. --force is not among
// them.
std::vector<Option> paper_options();

// `out` ends in .svg, .pdf, .png or .csv, and a picture gets its numbers beside it. Any of
// paper_options() among `arguments` are followed. Throws InputError for a bad one or a bad `out`.
void save_figure(const display::Figure& figure, const std::string& out, bool overwrite,
                 const Arguments& arguments = {});

Command figure_command();

}  // namespace photorig
