// Esc as the key that stops the rig.
#pragma once

#include "host/gui/widgets.h"

namespace photorig::gui {

// Anywhere in the window of `owner`, but not while a list or menu is open, which Esc closes.
void on_escape(QWidget* owner, const Action& action);

}  // namespace photorig::gui
