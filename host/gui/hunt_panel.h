// A hunt's readings, large enough to be read from the microscope, and its pulse and interval.
#pragma once

#include "host/gui/daemon_link.h"
#include "host/gui/widgets.h"

namespace photorig::gui {

class ValueBox;

// It is in sight only during a hunt.
class HuntPanel final : public QFrame {
 public:
  explicit HuntPanel(DaemonLink& link);

  void show_status(const message::Status& status);

 private:
  struct Reading {
    explicit Reading(const QString& its_name);
    // `why_not` stands under a missing value.
    void show(std::optional<double> value, const QString& unit, const QString& why_not,
              bool with_sign = false) const;

    QString name;
    QLabel* heading;
    QLabel* figure;
    QLabel* remark;
    QWidget* whole;
  };

  void send_on_entry(ValueBox* box, std::optional<double> call::Hunt::* key);

  DaemonLink& link_;
  Reading resting_{"Resting"};
  Reading peak_{"Peak"};
  Reading resistance_{"Resistance"};
  QLabel* flash_;
  QLabel* pulse_name_;
  ValueBox* pulse_;
  ValueBox* interval_;
};

}  // namespace photorig::gui
