#include "host/gui/session_view.h"

#include <QFileInfo>
#include <QFormLayout>
#include <QMenu>
#include <QPlainTextEdit>
#include <QSplitter>
#include <QTabWidget>

#include "host/formats/export.h"
#include "host/gui/figures.h"
#include "host/gui/log_list.h"
#include "host/gui/plot.h"
#include "host/gui/results_view.h"
#include "host/gui/session_facts.h"

namespace photorig::gui {
namespace {

QPlainTextEdit* file_text(const char* name) {
  auto* text = new QPlainTextEdit;
  text->setObjectName(name);
  text->setReadOnly(true);
  text->setStyleSheet("font-family: 'DejaVu Sans Mono', monospace; font-size: 11px;");
  return text;
}

class SessionView final : public View {
 public:
  SessionView(const QString& path, const Doors& doors) {
    QPushButton* exports =
        button("Export ▾", "export", nullptr, "Write the data in another format");
    exports->setMenu(new QMenu(exports));
    for (const ExportFormat& format : export_formats()) {
      exports->menu()->addAction(qs(format.name).toUpper() + "…", this,
                                 [doors, &format] { doors.export_as(qs(format.name)); });
    }
    QPushButton* report = button("Report…", "report", doors.report, "Write a PDF");
    report->setProperty("role", "primary");
    auto* papers = new QTabWidget;
    papers->setDocumentMode(true);
    papers->tabBar()->setDrawBase(false);
    papers->addTab(log_, "Notes");
    papers->addTab(settings_, "Settings");
    papers->addTab(rig_, "Rig");
    facts_->setVerticalSpacing(4);
    QFrame* side =
        card({paragraph(QFileInfo(path).fileName(), "reading"),
              facts_,
              row({report, exports, button("Close", "close", doors.start, "Back to the start")}),
              {papers, 1}});
    QFrame* whole =
        card({row({label("RECORDING", "heading"),
                   {},
                   label("Wheel to zoom, drag to move, double click for all", "small")}),
              {recording_, 1}});
    QSplitter* plots = splitter(Qt::Vertical, "session_rows", {{whole, 250}, {results_, 460}});
    warnings_->setObjectName("session warnings");
    warning_band_->setProperty("role", "alarm");
    warning_band_->hide();
    QSplitter* sides = splitter(Qt::Horizontal, "session_columns", {{side, 310}, {plots, 1030}});
    setLayout(column({warning_band_, {sides, 1}}, 6));

    results_->on_contents = [this] { show_contents(); };
    results_->on_results = [this] { show_results(); };
    recording_->on_zoom = [this](Span time_s) { read_recording(time_s); };
    results_->feed().open(path);
  }

  QString session() const override { return results_->feed().path(); }
  bool settled() const override { return results_->feed().settled(); }

 private:
  void show_contents() {
    const SessionContents& contents = *results_->feed().contents();
    log_->extend(contents.log);
    QStringList warnings;
    for (const std::string& each : contents.summary.warnings) warnings << "Warning: " + qs(each);
    warnings_->setText(warnings.join('\n'));
    warning_band_->setVisible(!warnings.empty());
    std::vector<std::vector<std::string>> facts = session_facts(contents);
    if (facts == shown_facts_) return;
    shown_facts_ = std::move(facts);
    while (facts_->rowCount() > 0) facts_->removeRow(0);
    for (const std::vector<std::string>& fact : shown_facts_) {
      if (fact[1].empty()) continue;
      QLabel* value = paragraph(qs(fact[1]));
      value->setObjectName(qs(fact[0]));
      if (fact[0] == "Breaks" || (fact[0] == "State" && !contents.summary.complete())) {
        value->setProperty("tone", "warning");
      }
      facts_->addRow(label(qs(fact[0]), "faint"), value);
    }
    std::string files;
    const RigSources& sources = contents.sources;
    for (const auto& file : {std::optional(sources.rig), sources.bench, sources.calibration}) {
      if (file) files += "# " + file->name + "\n" + file->text + "\n";
    }
    rig_->setPlainText(qs(files));
    read_recording({0, contents.length_s});
  }

  void show_results() {
    const Results* results = results_->feed().results();
    const QString text = results != nullptr ? qs(results->settings.text) : "";
    if (settings_->toPlainText() != text) settings_->setPlainText(text);
    if (results != nullptr && std::exchange(input_, results->input) != results->input) {
      recording_->set_figure({});  // forgets the zoom
      read_recording({0, results_->feed().contents()->length_s});
    }
  }

  void read_recording(Span time_s) {
    results_->feed().read_trace(time_s, recording_->columns(), [this](Traces traces) {
      recording_->set_figure(recording_figure(*results_->feed().contents(), std::move(traces)));
    });
  }

  std::vector<std::vector<std::string>> shown_facts_;
  std::size_t input_ = 0;  // that the recording shows
  QLabel* warnings_ = paragraph({});
  QFrame* warning_band_ = card({warnings_});
  QFormLayout* facts_ = new QFormLayout;
  LogList* log_ = new LogList;
  QPlainTextEdit* settings_ = file_text("settings");
  QPlainTextEdit* rig_ = file_text("rig");
  Plot* recording_ = new Plot("recording");
  ResultsView* results_ = new ResultsView;
};

}  // namespace

View* make_session_view(const QString& path, const Doors& doors) {
  return new SessionView(path, doors);
}

}  // namespace photorig::gui
