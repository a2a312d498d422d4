// The name that a new cell gets, in the user's own way of counting.
#pragma once

#include <QString>

namespace photorig::gui {

// "fly 3 c09" gives "fly 3 c10", "Zelle α" gives "Zelle β", and "left eye" gives "left eye 2". No
// name gives none.
QString next_cell_name(const QString& name);

}  // namespace photorig::gui
