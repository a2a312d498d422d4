#include "host/gui/log_list.h"

#include "host/gui/wording.h"
#include "protocols/control/words.h"

namespace photorig::gui {

LogList::LogList() {
  setObjectName("log");
  setWordWrap(true);
  setTextElideMode(Qt::ElideNone);
  setResizeMode(QListView::Adjust);
  setVerticalScrollMode(ScrollPerPixel);
  setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  setSelectionMode(NoSelection);
  setFocusPolicy(Qt::NoFocus);
  setMinimumHeight(40);
}

void LogList::extend(std::span<const LogEntry> log) {
  if (count() >= std::ssize(log)) return;
  for (const auto& [time_s, event, text] : log.subspan(static_cast<std::size_t>(count()))) {
    auto* item =
        new QListWidgetItem(QString::fromStdString(clock_text(time_s) + "  " + text), this);
    QFont weight = font();
    const EventKind kind = event_kind(event.kind);
    weight.setBold(kind == EventKind::kWarning || kind == EventKind::kFault ||
                   kind == EventKind::kCellLost);
    item->setFont(weight);
  }
  if (!underMouse()) scrollToBottom();
}

}  // namespace photorig::gui
