// The rig by hand: test flash, steady light, shutter, wavelength, wedge and criterion.
#pragma once

#include <map>

#include "host/gui/daemon_link.h"
#include "host/gui/widgets.h"

class QComboBox;

namespace photorig::gui {

class ValueBox;

class HandPanel final : public QFrame {
 public:
  explicit HandPanel(DaemonLink& link);

  void show_status(const QJsonObject& status);

  std::function<void(double)> on_criterion;

 private:
  // Its action may throw InputError, for a box that holds no number.
  QPushButton* key(const QString& text, const char* name, const Action& action, const QString& tip,
                   const char* shortcut = "");
  bool flashes_lamp() const;
  void flash();
  void switch_light_on();
  void let_lamp_through(const QString& method, const QJsonObject& params);
  void set_device(const QString& method, const char* key, ValueBox* box);
  void offer_what_the_rig_can(const QJsonObject& can);
  void show_sources(const QJsonObject& status);
  void follow_rig(const QJsonObject& status);

  DaemonLink& link_;
  QComboBox* source_;
  ValueBox* flash_level_;
  ValueBox* flash_width_;
  ValueBox* light_level_;
  ValueBox* wavelength_;
  ValueBox* density_;
  ValueBox* criterion_;
  QPushButton* flash_ = nullptr;
  // By the ability in the status that each needs.
  std::multimap<QString, QPushButton*> buttons_;
  QLabel* hint_;
  QJsonObject can_;
  double steady_level_ = 0;
};

}  // namespace photorig::gui
