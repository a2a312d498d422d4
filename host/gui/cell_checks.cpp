#include "host/gui/cell_checks.h"

#include <cmath>

#include "host/client/result_tables.h"
#include "host/gui/rig_status.h"
#include "host/quality/summary.h"

namespace photorig::gui {
namespace {

// The averages are not needed.
constexpr std::int64_t kFewPoints = 16;

}  // namespace

CellChecks::CellChecks(DaemonLink& link) : link_(link) {
  setObjectName("cell checks");
  setTextFormat(Qt::PlainText);
  setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Preferred);
}

void CellChecks::ask_for(const message::Experiment& experiment) {
  if (std::exchange(asking_, true)) return;
  link_.ask(call::Results{experiment.number, kFewPoints},
            [this, session = session_, number = experiment.number,
             sweeps = experiment.sweeps](const DaemonLink::Reply& reply) {
              asking_ = false;
              if (session != session_) return;
              Heard& heard = heard_[number] = {sweeps};
              if (!reply.refusal.isEmpty()) return;
              const Tables tables = tables_in(reply.answer.result<message::Results>().experiment);
              heard.quality = tables["quality"];
            });
}

void CellChecks::show_status(const message::Status& status) {
  if (!status.session) {
    line_.clear();
    set_tip(this, {});
    return show_line();
  }
  if (std::exchange(session_, status.session->path) != status.session->path) heard_.clear();
  const std::string cell = present_cell(status);
  std::vector<CheckRow> rows;
  QStringList warnings;
  for (const message::Experiment& each : status.session->experiments) {
    if (each.cell != cell || each.sweeps == 0 || each.state == RunState::kRunning) continue;
    const auto heard = heard_.find(each.number);
    if (heard == heard_.end() || heard->second.sweeps != each.sweeps) {
      ask_for(each);
      continue;
    }
    const Table& quality = heard->second.quality;
    for (std::size_t i = 0; i < quality.size(); ++i) {
      CheckRow row{
          quality.text(i, "check"), quality.text(i, "verdict"), {}, quality.text(i, "unit")};
      if (const double value = quality.number(i, "value"); !std::isnan(value)) row.value = value;
      if (row.verdict == "warning") {
        warnings.push_back("Experiment " + QString::number(each.number) + ": " +
                           qs(quality.text(i, "text")));
      }
      rows.push_back(std::move(row));
    }
  }
  warnings.removeDuplicates();
  // The red theme has no colour for a warning.
  line_ = rows.empty() ? QString("No checks yet")
                       : (warnings.isEmpty() ? "" : "⚠ ") + qs(checks_line(rows));
  set_style(this, "tone", warnings.isEmpty() ? "" : "warning");
  warnings.push_front(line_);
  set_tip(this, warnings.join('\n'));
  show_line();
}

void CellChecks::resizeEvent(QResizeEvent* event) {
  QLabel::resizeEvent(event);
  show_line();
}

void CellChecks::show_line() { setText(fontMetrics().elidedText(line_, Qt::ElideRight, width())); }

}  // namespace photorig::gui
