#include "host/gui/tone_button.h"

#include <QShortcut>
#include <QTimer>
#include <cmath>

namespace photorig::gui {

ToneButton::ToneButton(const std::function<void(const QString&)>& on_failure)
    : QPushButton("Tone") {
  setObjectName("tone");
  setCheckable(true);
  setFocusPolicy(Qt::TabFocus);
  set_tip(this, "Its pitch follows the potential (Ctrl+B)");
  (new QShortcut(QKeySequence("Ctrl+B"), this, [this] { click(); }))->setAutoRepeat(false);
  auto* watch = new QTimer(this);
  connect(watch, &QTimer::timeout, this, [this, on_failure] {
    const std::string cause = tone_.take_failure();
    if (cause.empty()) return;
    setChecked(false);
    on_failure("No tone, since the sound device cannot be used: " + qs(cause));
  });
  connect(this, &QPushButton::toggled, this, [this, watch](bool on) {
    tone_.set_on(on);
    on ? watch->start(100) : watch->stop();
  });
}

void ToneButton::follow(double value, const std::string& unit) {
  if (!std::isnan(value)) tone_.set_pitch(tone_pitch_hz(value, unit));
}

}  // namespace photorig::gui
