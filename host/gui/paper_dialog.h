// Size, ranges and labels of a figure that is to be saved, beside a preview.
#pragma once

#include <QWidget>

#include "host/gui/figure.h"
#include "host/results/paper.h"

namespace photorig::gui {

// It begins with the ranges of `paper`, and the size that was last saved.
void show_paper_dialog(QWidget* parent, Figure figure, const display::Paper& paper);

}  // namespace photorig::gui
