// The drawing half of `photorig figure`, and of other commands that save a figure.
#pragma once

#include <QStringList>

namespace photorig::gui {

// Each of `arguments` is NAME=VALUE, with the command's own names. In place of a session, PACKED
// may name a file with a packed figure. Returns the exit status, or throws.
int carry_out_figure_order(const QStringList& arguments);

}  // namespace photorig::gui
