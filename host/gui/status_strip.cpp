#include "host/gui/status_strip.h"

#include <QProgressBar>

#include "host/gui/escape_key.h"
#include "host/gui/one_press.h"
#include "host/gui/rig_status.h"
#include "host/gui/wording.h"
#include "host/methods/presentation.h"

namespace photorig::gui {
namespace {

const QString kUnknown = "–";

}  // namespace

StatusStrip::StatusStrip(DaemonLink& link) : progress_(new QProgressBar) {
  progress_->setObjectName("progress");
  progress_->setRange(0, 1000);
  progress_->setTextVisible(false);
  progress_->setFixedHeight(8);
  pause_ = button(
      "Pause", "pause",
      [this, &link] {
        if (pause_->text() == "Resume") return link.act(Verb::kResume);
        link.halt(Verb::kPause);
      },
      "Put the light out, and go on later", "F6");
  pause_->setFixedSize(84, 32);
  skip_ = one_press_button(
      "Skip", "skip",
      [this, &link] {
        // A second press before the answer would end the next experiment too.
        skipping_ = true;
        skip_->setEnabled(false);
        link.act(Verb::kSkip, [this, &link](const DaemonLink::Reply& reply) {
          skipping_ = false;
          if (!reply.refusal.isEmpty()) link.on_refusal(reply.refusal);
        });
      },
      "End this experiment, keep its sweeps, and go on with the queue", "Shift+F6");
  skip_->setFixedSize(84, 32);
  QPushButton* stop =
      button("STOP", "stop", nullptr, "Light off, and every experiment cancelled (Esc)");
  stop->setProperty("role", "stop");
  stop->setFixedSize(165, 70);
  // On the press: a hand that slips off the button has still stopped the rig.
  connect(stop, &QPushButton::pressed, this, [&link] { link.halt(Verb::kStop); });
  on_escape(this, [&link] { link.halt(Verb::kStop); });

  setLayout(row({card({row({make_tile("Resting", 108), make_tile("Drift", 72)})}),
                 card({row({make_tile("Shutter", 76), make_tile("Wavelength", 112),
                            make_tile("Wedge", 76), make_tile("Light", 134)})}),
                 card({make_tile("Disk", 128)}),
                 {card({make_tile("Experiment", 0, progress_)}), 1},
                 column({pause_, skip_}),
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

void StatusStrip::show_status(const message::Status& status) {
  show_cell(status);
  show_bench(status);
  show_disk(status);
  show_progress(status);
}

void StatusStrip::show_cell(const message::Status& status) {
  const message::Response& response = status.response;
  const bool lost = status.cell_lost;
  const QString unit = qs(response.unit);
  // The last resting value of a lost cell would look like a present one.
  set("Resting",
      response.resting && !lost ? fixed_text(*response.resting, 1) + " " + unit : kUnknown,
      lost                ? "CELL LOST"
      : response.clipping ? "CLIPPING"
      : status.known()    ? "within range"
                          : "",
      lost || response.clipping ? "danger" : "");
  const std::optional<double> drift = response.drift_per_min;
  set("Drift",
      drift ? (*drift >= 0.05 ? "+" : "") + fixed_text(*drift, std::abs(*drift) < 100 ? 1 : 0)
            : kUnknown,
      unit.isEmpty() ? "" : unit + "/min");
}

void StatusStrip::show_bench(const message::Status& status) {
  namespace bench = message::bench;
  const auto show = [&](const char* name, const char* key, bool is_there, const auto& words,
                        const QString& whose = {}, const char* tone = "") {
    const std::optional<double> value = status.on_bench(key);
    if (!value) return set(name, kUnknown, is_there || !status.known() ? "unknown" : "none");
    const bool confirmed = status.bench.at(key).confirmed;
    set(name, words(*value), whose + (confirmed ? "✓ confirmed" : "commanded"), tone);
  };
  const bool open = status.on_bench(bench::kShutterOpen) == 1.0;
  show(
      "Shutter", bench::kShutterOpen, status.can.shutter,
      [open](double) { return open ? "OPEN" : "Shut"; }, "", open ? "warning" : "");
  show("Wavelength", bench::kWavelengthNm, status.can.wavelength, wavelength_text, "lamp, ");
  show("Wedge", bench::kWedgeDensity, status.can.wedge,
       [](double density) { return "D " + fixed_text(density, 2); });
  const LightReading light = light_reading(status);
  set("Light", light.reading, light.remark, light.tone);
}

void StatusStrip::show_disk(const message::Status& status) {
  if (!status.known()) return set("Disk", kUnknown, "unknown");
  if (status.replay) return set("Disk", "Replay", "nothing is written");
  if (!status.session) return set("Disk", "Not saving", "no session is open", "warning");
  const QString saved = qs(clock_text(status.saved_s)) + " saved";
  if (!status.recording) return set("Disk", "NOT SAVING", saved, "danger");
  const qint64 lost = status.session->lost_samples;
  set("Disk", "● Recording", lost > 0 ? QString("%1 samples lost").arg(lost) : saved,
      lost > 0 ? "warning" : "good");
}

void StatusStrip::show_progress(const message::Status& status) {
  const std::optional<Activity> state = status.state;
  const bool under_way = status.under_way();
  pause_->setEnabled(under_way);
  skip_->setEnabled(under_way && status.experiment && !status.replay && !skipping_);
  set_text(pause_, state == Activity::kPaused ? "Resume" : "Pause");
  progress_->setValue(under_way ? static_cast<int>(1000 * status.progress) : 0);
  const QString left = qs(clock_text(status.remaining_s)) + " left";
  if (state == Activity::kRunning) {
    set("Experiment",
        qs(status.experiment ? presentation_of(status.experiment->protocol).title : "Starting"),
        left);
  } else if (state == Activity::kPaused) {
    set("Experiment", "Paused", left, "warning");
  } else if (status.hunt) {
    set("Experiment", "Hunting", "", "warning");
  } else {
    set("Experiment", state ? qs(title_of(word_of(*state))) : kUnknown, "",
        state == Activity::kFault ? "danger" : "");
  }
}

}  // namespace photorig::gui
