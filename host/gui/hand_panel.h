// The rig by hand: test flash, hunt, steady light, shutter, wavelength, wedge, current, axes and
// criterion.
#pragma once

#include "host/gui/daemon_link.h"
#include "host/gui/rig_status.h"
#include "host/gui/widgets.h"

class QComboBox;
class QGridLayout;

namespace photorig::gui {

class ValueBox;

class HandPanel final : public QFrame {
 public:
  explicit HandPanel(DaemonLink& link);

  void show_status(const message::Status& status);

  std::function<void(double)> on_criterion;

 private:
  using Ability = bool message::Abilities::*;
  struct AxisLine {
    message::Axis axis;
    ValueBox* box;
    QPushButton* set;
    int place;
  };

  // Returns its row in the grid.
  int add_line(const QString& name, QWidget* first, QWidget* second = nullptr);
  void show_line(int place, bool shown);
  // Their actions may throw InputError, for a box that holds no number.
  Action guarded(const Action& action);
  QPushButton* setter(ValueBox* box, const char* name, const Action& action, const QString& tip);
  QPushButton* key(const QString& text, const char* name, const Action& action, const QString& tip,
                   const char* shortcut = "");
  bool flashes_lamp() const;
  const HandLed& steady_led() const;
  void flash();
  void toggle_hunt();
  // With the test flash as it is set here.
  void send_hunt(call::Hunt asked);
  void switch_light_on();
  void switch_light_off();
  void let_lamp_through(const Call& request);
  // `request` has the number in the box.
  void set_device(const Call& request, ValueBox* box);
  void offer_what_the_rig_can();
  void offer_current();
  void offer_axes(const std::vector<message::Axis>& axes);
  void show_sources(const message::Status& status);
  void follow_rig(const message::Status& status);

  DaemonLink& link_;
  QGridLayout* grid_;
  QComboBox* source_;  // the LEDs, and then the lamp
  QComboBox* steady_source_;
  ValueBox* flash_level_;
  ValueBox* flash_width_;
  ValueBox* light_level_;
  ValueBox* wavelength_;
  ValueBox* density_;
  ValueBox* current_;
  ValueBox* criterion_;
  QPushButton* flash_ = nullptr;
  QPushButton* hunt_ = nullptr;
  QPushButton* set_current_ = nullptr;
  std::vector<std::pair<Ability, QPushButton*>> buttons_;
  // The grid's rows that not every rig needs.
  std::vector<std::pair<Ability, int>> lamp_lines_;
  int steady_source_line_ = 0;
  int current_line_ = 0;
  std::vector<AxisLine> axes_;
  QLabel* hint_;
  message::Abilities can_;
  std::vector<HandLed> leds_ = {{}};
  std::optional<message::Current> current_limit_;
  std::optional<message::Hunt> last_hunt_;  // whose pulse and interval the next one takes
  double steady_level_ = 0;
  double steady_na_ = 0;
};

}  // namespace photorig::gui
