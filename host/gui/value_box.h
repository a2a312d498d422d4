// A box for a number, which can show where a device stands.
#pragma once

#include <QComboBox>
#include <functional>
#include <optional>
#include <vector>

namespace photorig::gui {

class ValueBox final : public QComboBox {
 public:
  ValueBox(const char* name, const QString& tip, const std::vector<double>& offers,
           const QString& text = {});

  void set_offers(const std::vector<double>& offers);
  // Throws InputError, with the box's name.
  double number() const;

  // Shows the rig's value, which is empty if unknown. What the user has entered stays instead, and
  // is marked, until the rig moves while they are elsewhere, or until drop_entry().
  void follow(const QString& value);
  void drop_entry() { entered_ = false; }
  void on_enter(std::function<void()> action);
  // Also when an offer is chosen.
  void on_enter_or_choice(const std::function<void()>& action);

 private:
  void show_text(const QString& text);

  std::optional<QString> followed_;
  bool entered_ = false;
};

}  // namespace photorig::gui
