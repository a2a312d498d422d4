#include "host/gui/status_strip.h"

#include <QProgressBar>

#include "host/gui/escape_key.h"
#include "host/gui/rig_status.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

const QString kUnknown = "–";

QString fixed(const QJsonValue& value, int decimals) {
  const double rounds_to_zero = 0.5 * std::pow(10, -decimals);
  const double number = std::abs(value.toDouble()) < rounds_to_zero ? 0 : value.toDouble();
  return QString::number(number, 'f', decimals).replace('-', u'−');
}

}  // namespace

StatusStrip::StatusStrip(DaemonLink& link) : progress_(new QProgressBar) {
  progress_->setObjectName("progress");
  progress_->setRange(0, 1000);
  progress_->setTextVisible(false);
  progress_->setFixedHeight(8);
  pause_ = button(
      "Pause", "pause",
      [this, &link] {
        if (pause_->text() == "Resume") return link.act("resume");
        link.halt("pause");
      },
      "Put the light out, and go on later", "F6");
  pause_->setFixedSize(84, 70);
  QPushButton* stop =
      button("STOP", "stop", nullptr, "Light off, and every experiment cancelled (Esc)");
  stop->setProperty("role", "stop");
  stop->setFixedSize(165, 70);
  // On the press: a hand that slips off the button has still stopped the rig.
  connect(stop, &QPushButton::pressed, this, [&link] { link.halt("stop"); });
  on_escape(this, [&link] { link.halt("stop"); });

  setLayout(row({card({row({make_tile("Resting", 108), make_tile("Drift", 72)})}),
                 card({row({make_tile("Shutter", 76), make_tile("Wavelength", 112),
                            make_tile("Wedge", 76), make_tile("Light", 134)})}),
                 card({make_tile("Disk", 128)}),
                 {card({make_tile("Experiment", 0, progress_)}), 1},
                 pause_,
                 stop}));
  show_status({});
}

QLayout* StatusStrip::make_tile(const QString& name, int width, QWidget* beside) {
  const Tile tile = tiles_[name] = {label({}, "reading"), label({}, "small")};
  tile.reading->setObjectName(name);
  tile.remark->setObjectName(name + " remark");
  // Readings that change must not shift their neighbours.
  if (beside == nullptr) {
    for (QLabel* line : {tile.reading, tile.remark}) line->setFixedWidth(width);
  } else {
    tile.reading->setMinimumWidth(120);
    tile.remark->setMinimumWidth(1);
  }
  QBoxLayout* lines =
      column({label(name.toUpper(), "heading"), tile.reading,
              beside != nullptr ? Item(row({tile.remark, {beside, 1}})) : Item(tile.remark)});
  lines->setSpacing(1);
  return lines;
}

void StatusStrip::set(const QString& name, const QString& reading, const QString& remark,
                      const char* tone) {
  const Tile& tile = tiles_.at(name);
  tile.reading->setText(reading);
  tile.remark->setText(remark);
  set_style(tile.reading, "tone", tone);
  set_style(tile.remark, "tone", tone);
}

void StatusStrip::show_status(const QJsonObject& status) {
  show_cell(status);
  show_bench(status);
  show_disk(status);
  show_progress(status);
}

void StatusStrip::show_cell(const QJsonObject& status) {
  const QJsonValue response = status["response"];
  const bool lost = status["cell_lost"].toBool();
  const QString unit = response["unit"].toString();
  const bool clipping = response["clipping"].toBool();
  const QJsonValue resting = response["resting"];
  // The last resting value of a lost cell would look like a present one.
  set("Resting", resting.isDouble() && !lost ? fixed(resting, 1) + " " + unit : kUnknown,
      lost                  ? "CELL LOST"
      : clipping            ? "CLIPPING"
      : response.isObject() ? "within range"
                            : "",
      lost || clipping ? "danger" : "");
  const QJsonValue drift = response["drift_per_min"];
  set("Drift",
      drift.isDouble() ? (drift.toDouble() >= 0.05 ? "+" : "") +
                             fixed(drift, std::abs(drift.toDouble()) < 100 ? 1 : 0)
                       : kUnknown,
      unit.isEmpty() ? "" : unit + "/min");
}

void StatusStrip::show_bench(const QJsonObject& status) {
  const auto show = [&](const char* name, const char* key, const char* ability, const auto& words,
                        const QString& whose = {}, const char* tone = "") {
    const std::optional<double> value = bench_value(status, key);
    if (!value) {
      return set(name, kUnknown, status["can"][ability].toBool(true) ? "unknown" : "none");
    }
    const bool confirmed = status["bench"][key]["confirmed"].toBool();
    set(name, words(*value), whose + (confirmed ? "✓ confirmed" : "commanded"), tone);
  };
  const bool open = bench_value(status, "shutter_open") == 1.0;
  show(
      "Shutter", "shutter_open", "shutter", [open](double) { return open ? "OPEN" : "Shut"; }, "",
      open ? "warning" : "");
  show("Wavelength", "wavelength_nm", "wavelength", wavelength_text, "lamp, ");
  show("Wedge", "wedge_density", "wedge", [](double density) { return "D " + fixed(density, 2); });
  const LightReading light = light_reading(status);
  set("Light", light.reading, light.remark, light.tone);
}

void StatusStrip::show_disk(const QJsonObject& status) {
  if (status.isEmpty()) return set("Disk", kUnknown, "unknown");
  if (status["replay"].toBool()) return set("Disk", "Replay", "nothing is written");
  if (!status["session"].isObject())
    return set("Disk", "Not saving", "no session is open", "warning");
  const QString saved = qs(clock_text(status["saved_s"].toDouble())) + " saved";
  if (!status["recording"].toBool()) return set("Disk", "NOT SAVING", saved, "danger");
  const qint64 lost = status["session"]["lost_samples"].toInteger();
  set("Disk", "● Recording", lost > 0 ? QString("%1 samples lost").arg(lost) : saved,
      lost > 0 ? "warning" : "good");
}

void StatusStrip::show_progress(const QJsonObject& status) {
  const QString state = status["state"].toString();
  const bool under_way = state == "running" || state == "paused";
  pause_->setEnabled(under_way);
  set_text(pause_, state == "paused" ? "Resume" : "Pause");
  progress_->setValue(under_way ? static_cast<int>(1000 * status["progress"].toDouble()) : 0);
  const QString left = qs(clock_text(status["remaining_s"].toDouble())) + " left";
  if (state == "running") {
    set("Experiment",
        qs(title_of(status["experiment"]["protocol"].toString("starting").toStdString())), left);
  } else if (state == "paused") {
    set("Experiment", "Paused", left, "warning");
  } else {
    set("Experiment", state.isEmpty() ? kUnknown : qs(title_of(state.toStdString())), "",
        state == "fault" ? "danger" : "");
  }
}

}  // namespace photorig::gui
