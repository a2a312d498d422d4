// A session as a PDF.
#pragma once

#include <QByteArray>
#include <QString>

namespace photorig::gui {

// Throws InputError for a file that is no session.
QByteArray session_report(const QString& path);

}  // namespace photorig::gui
