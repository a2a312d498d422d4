#include "host/gui/hand_panel.h"

#include <QComboBox>
#include <QGridLayout>
#include <QJsonArray>

#include "host/gui/form_text.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

void set_offers(QComboBox* box, const std::vector<double>& offers, const QString& text) {
  box->clear();
  for (const double offer : offers) box->addItem(QString::number(offer));
  box->setCurrentIndex(box->findText(text));
  box->setEditText(text);
}

}  // namespace

HandPanel::HandPanel(DaemonLink& link) : link_(link), hint_(label({}, "small")) {
  const std::vector<double> levels = {0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1};
  const auto key = [this](const char* ability, const QString& text, const char* name, Action action,
                          const QString& tip, const char* shortcut = "") {
    return buttons_.emplace(ability, button(text, name, std::move(action), tip, shortcut))->second;
  };
  const auto set_criterion = [this] {
    try {
      on_criterion(parse_one_number(boxes_.at("criterion")->currentText().toStdString()));
    } catch (const InputError& error) {
      link_.on_refusal(QString("criterion: ") + error.what());
    }
  };
  auto* grid = new QGridLayout;
  grid->setSpacing(4);
  auto line = [grid, place = 0](const QString& name, QWidget* first, QWidget* second) mutable {
    grid->addWidget(label(name), place, 0);
    grid->addWidget(first, place, 1);
    if (second != nullptr) grid->addWidget(second, place, 2);
    ++place;
  };
  line("Flash level",
       value_box("flash level", "From 0 to 1, on top of any steady light", levels, 0.01),
       key(
           "light", "Flash", "flash",
           [this] { send("flash", {{"level", "flash level"}, {"width_ms", "flash width"}}); },
           "A test flash of the LED", "F2"));
  line("Width (ms)",
       value_box("flash width", "Of the test flash", {2, 5, 10, 20, 50, 100, 300, 1000}, 50),
       nullptr);
  line("Steady level", value_box("light level", "From 0 to 1", levels, 0.01), nullptr);
  line("Steady light",
       key(
           "light", "On", "light on", [this] { send("light", {{"level", "light level"}}); },
           "Steady light of the LED", "F3"),
       key(
           "light", "Off", "light off", [this] { link_.act("light", {{"level", 0}}); },
           "Steady light off", "Shift+F3"));
  line("Shutter",
       key(
           "shutter", "Open", "shutter open", [this] { link_.act("shutter", {{"open", true}}); },
           "Let the lamp's light through", "F4"),
       key(
           "shutter", "Shut", "shutter shut", [this] { link_.act("shutter", {{"open", false}}); },
           "Close the shutter", "Shift+F4"));
  line("Wavelength (nm)", value_box("wavelength", "Of the lamp's light", {}, 500),
       key(
           "wavelength", "Set", "set wavelength",
           [this] { send("wavelength", {{"wavelength_nm", "wavelength"}}); }, "Move the selector"));
  line("Wedge (density)", value_box("density", "In log units above the clear end", {}, 2),
       key(
           "wedge", "Set", "set wedge", [this] { send("wedge", {{"density", "density"}}); },
           "Move the wedge"));
  line("Criterion",
       value_box("criterion", "From the baseline, in the response's unit", {2, 5, 10, 15, 20}, 10),
       button("Set", "set criterion", set_criterion, "Or drag its line on the trace"));
  grid->setColumnStretch(1, 1);
  card({row({label("BY HAND", "heading"), {}, hint_}), grid}, this);
  show_status({});
}

QComboBox* HandPanel::value_box(const QString& name, const QString& tip,
                                const std::vector<double>& offers, double first) {
  QComboBox* box = boxes_[name] = new QComboBox;
  box->setObjectName(name);
  box->setEditable(true);
  box->setInsertPolicy(QComboBox::NoInsert);
  // It would complete "1" to "1000".
  box->setCompleter(nullptr);
  box->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
  box->setMinimumContentsLength(3);
  set_tip(box, tip);
  set_offers(box, offers, QString::number(first));
  return box;
}

void HandPanel::send(const QString& method,
                     std::initializer_list<std::pair<const char*, const char*>> keys) {
  QJsonObject params;
  for (const auto& [key, box] : keys) {
    try {
      params[key] = parse_one_number(boxes_.at(box)->currentText().toStdString());
    } catch (const InputError& error) {
      return link_.on_refusal(QString(box) + ": " + error.what());
    }
  }
  link_.act(method, params);
}

void HandPanel::offer_what_the_rig_can(const QJsonObject& can) {
  std::vector<double> filters_nm;
  for (const auto& nm : can["wavelengths_nm"].toArray()) {
    if (nm.toDouble() > 0) filters_nm.push_back(nm.toDouble());
  }
  const double first_nm = filters_nm.empty() ? 500 : filters_nm.front();
  set_offers(boxes_.at("wavelength"),
             filters_nm.empty() ? parse_numbers("320 to 680 by 20") : filters_nm,
             QString::number(first_nm));
  std::vector<double> densities;
  for (int half = 0; half <= 2 * can["densities"][1].toDouble(); ++half) {
    if (half >= 2 * can["densities"][0].toDouble()) densities.push_back(half / 2.0);
  }
  // The dense end is the safe one to begin with.
  set_offers(boxes_.at("density"), densities,
             densities.empty() ? "" : QString::number(densities.back()));
}

void HandPanel::show_status(const QJsonObject& status) {
  const QJsonObject can = status["can"].toObject();
  if (!can.isEmpty() && std::exchange(can_, can) != can) offer_what_the_rig_can(can);
  const QString state = status["state"].toString();
  const bool free = (state == "idle" || state == "paused") && !status["replay"].toBool();
  for (const auto& [ability, key] : buttons_) {
    // Impatient presses during a slow move must not come back as a train of flashes.
    const bool waits = key->objectName() == "flash" && status["busy_by_hand"].toBool();
    key->setEnabled(free && can[ability].toBool() && !waits);
  }
  hint_->setText(state == "running"                ? "after Pause or Stop"
                 : status["busy_by_hand"].toBool() ? "busy…"
                                                   : "");
  const QJsonValue criterion = status["criterion"];
  if (criterion.isDouble() && std::exchange(criterion_, criterion) != criterion) {
    boxes_.at("criterion")->setEditText(QString::number(criterion.toDouble()));
  }
}

}  // namespace photorig::gui
