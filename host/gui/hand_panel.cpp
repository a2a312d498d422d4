#include "host/gui/hand_panel.h"

#include <QGridLayout>
#include <QJsonArray>
#include <QLineEdit>
#include <cmath>

#include "host/gui/form_text.h"
#include "host/gui/rig_status.h"
#include "host/gui/value_box.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

const std::vector<double> kLevels = {0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1};
// The converter's steps put a level off by less than this share.
constexpr double kSameLevel = 0.02;

QString rounded(std::optional<double> value, double step) {
  // Adding 0 takes the sign off a negative zero.
  return value ? QString::number(std::round(*value / step) * step + 0.0) : "";
}

}  // namespace

HandPanel::HandPanel(DaemonLink& link)
    : link_(link),
      source_(new QComboBox),
      flash_level_(new ValueBox("flash level",
                                "Of the LED, from 0 to 1, on top of any steady light. The wedge "
                                "sets the lamp's",
                                kLevels, "0.01")),
      flash_width_(new ValueBox("flash width", "Of the test flash",
                                {2, 5, 10, 20, 50, 100, 300, 1000}, "50")),
      light_level_(new ValueBox("light level", "From 0 to 1", kLevels, "0.01")),
      wavelength_(new ValueBox("wavelength", "Of the lamp's light", {})),
      density_(new ValueBox("density", "In log units above the clear end", {})),
      criterion_(new ValueBox("criterion", "From the baseline, in the response's unit",
                              {2, 5, 10, 15, 20})),
      hint_(label({}, "small")) {
  source_->setObjectName("flash source");
  source_->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
  connect(source_, &QComboBox::currentIndexChanged, this,
          [this] { flash_level_->setEnabled(!flashes_lamp()); });
  for (ValueBox* box : {wavelength_, density_, criterion_}) {
    box->lineEdit()->setPlaceholderText("–");
  }
  flash_ = key("Flash", "flash", [this] { flash(); }, "A test flash", "F2");
  const auto needs = [this](const char* ability, QPushButton* made) {
    return buttons_.emplace(ability, made)->second;
  };
  const Action light_on = [this] { switch_light_on(); };
  const Action light_off = [this] { link_.act("light", {{"level", 0}}); };
  const Action open = [this] { let_lamp_through("shutter", {{"open", true}}); };
  const Action shut = [this] { link_.act("shutter", {{"open", false}}); };
  const Action select = [this] { set_device("wavelength", "wavelength_nm", wavelength_); };
  const Action turn = [this] { set_device("wedge", "density", density_); };
  const Action set_criterion = [this] {
    on_criterion(criterion_->number());
    criterion_->drop_entry();
  };

  auto* grid = new QGridLayout;
  grid->setSpacing(4);
  grid->addWidget(label("Flash from"), 0, 0);
  grid->addWidget(source_, 0, 1, 1, 2);
  auto line = [grid, place = 1](const QString& name, QWidget* first, QWidget* second) mutable {
    grid->addWidget(label(name), place, 0);
    grid->addWidget(first, place, 1);
    if (second != nullptr) grid->addWidget(second, place, 2);
    ++place;
  };
  line("Flash level", flash_level_, flash_);
  line("Width (ms)", flash_width_, nullptr);
  line("Steady level", light_level_, nullptr);
  line("Steady LED",
       needs("light", key("On", "light on", light_on,
                          "Steady light, with room for flashes of the level above", "F3")),
       needs("light", key("Off", "light off", light_off, "Steady light off", "Shift+F3")));
  line("Shutter",
       needs("shutter", key("Open", "shutter open", open, "Let the lamp's light through", "F4")),
       needs("shutter", key("Shut", "shutter shut", shut, "Close the shutter", "Shift+F4")));
  line("Lamp (nm)", wavelength_,
       needs("wavelength", key("Set", "set wavelength", select, "Move the selector")));
  line("Wedge (density)", density_,
       needs("wedge", key("Set", "set wedge", turn, "Move the wedge")));
  line("Criterion", criterion_,
       key("Set", "set criterion", set_criterion, "Its line can then be dragged on the trace"));
  grid->setColumnStretch(1, 1);
  card({row({label("BY HAND", "heading"), {}, hint_}), grid}, this);
  show_status({});
}

QPushButton* HandPanel::key(const QString& text, const char* name, const Action& action,
                            const QString& tip, const char* shortcut) {
  const auto guarded = [this, action] {
    try {
      action();
    } catch (const InputError& error) {
      link_.on_refusal(error.what());
    }
  };
  return button(text, name, guarded, tip, shortcut);
}

bool HandPanel::flashes_lamp() const { return source_->currentData().toString() == "lamp"; }

void HandPanel::flash() {
  const double width_ms = flash_width_->number();
  if (flashes_lamp()) {
    return let_lamp_through("flash", {{"source", "lamp"}, {"width_ms", width_ms}});
  }
  const double level = flash_level_->number();
  link_.act("flash", {{"level", level}, {"width_ms", width_ms}});
}

void HandPanel::switch_light_on() {
  const double level = light_level_->number();
  const double flash_level = flashes_lamp() ? 0 : flash_level_->number();
  link_.act("light", {{"level", level}, {"flash_level", flash_level}});
}

// A value that was typed but never set must not pass for that of the light which now comes.
void HandPanel::let_lamp_through(const QString& method, const QJsonObject& params) {
  wavelength_->drop_entry();
  density_->drop_entry();
  link_.act(method, params);
}

void HandPanel::set_device(const QString& method, const char* key, ValueBox* box) {
  const double value = box->number();
  link_.act(method, {{key, value}},
            [this, box, sent = box->currentText()](const DaemonLink::Reply& reply) {
              if (!reply.refusal.isEmpty()) return link_.on_refusal(reply.refusal);
              if (box->currentText() == sent) box->drop_entry();
            });
}

void HandPanel::offer_what_the_rig_can(const QJsonObject& can) {
  std::vector<double> filters_nm;
  for (const auto& nm : can["wavelengths_nm"].toArray()) {
    if (nm.toDouble() > 0) filters_nm.push_back(nm.toDouble());
  }
  wavelength_->set_offers(filters_nm.empty() ? parse_numbers("320 to 680 by 20") : filters_nm);
  std::vector<double> densities;
  for (int half = 0; half <= 2 * can["densities"][1].toDouble(); ++half) {
    if (half >= 2 * can["densities"][0].toDouble()) densities.push_back(half / 2.0);
  }
  // A step from an empty box leads to the first, and the dense end is the safe one.
  std::ranges::reverse(densities);
  density_->set_offers(densities);
  source_->clear();
  if (can["light"].toBool()) source_->addItem("LED, " + led_wavelength(can), "light");
  if (can["lamp"].toBool()) source_->addItem("Lamp", "lamp");
}

void HandPanel::show_sources(const QJsonObject& status) {
  const int lamp = source_->findData("lamp");
  if (lamp < 0 || !can_.value("wavelength").toBool()) return;
  const std::optional<double> nm = bench_value(status, "wavelength_nm");
  const QString text = nm ? "Lamp, " + wavelength_text(*nm) : "Lamp, ? nm";
  if (source_->itemText(lamp) != text) source_->setItemText(lamp, text);
}

void HandPanel::follow_rig(const QJsonObject& status) {
  QStringList criteria;
  for (const double each : criteria_in_force(status)) criteria.push_back(QString::number(each));
  criterion_->follow(criteria.join(", "));
  // An order that is under way will bring the rig to what its box says.
  if (status["busy_by_hand"].toBool()) return;
  wavelength_->follow(rounded(bench_value(status, "wavelength_nm"), 0.1));
  density_->follow(rounded(bench_value(status, "wedge_density"), 0.01));
  const double level = bench_value(status, "light_level").value_or(0);
  if (status["state"] == "running" || std::exchange(steady_level_, level) == level) return;
  if (level > 0 && std::abs(light_level_->currentText().toDouble() - level) > kSameLevel * level) {
    light_level_->setEditText(QString::number(level, 'g', 3));
  }
}

void HandPanel::show_status(const QJsonObject& status) {
  const QJsonObject can = status["can"].toObject();
  if (!can.isEmpty() && std::exchange(can_, can) != can) offer_what_the_rig_can(can);
  const QString state = status["state"].toString();
  const bool free = (state == "idle" || state == "paused") && !status["replay"].toBool();
  const bool busy = status["busy_by_hand"].toBool();
  for (const auto& [ability, each] : buttons_) each->setEnabled(free && can[ability].toBool());
  // Impatient presses during a slow move must not come back as a train of flashes.
  flash_->setEnabled(free && source_->count() > 0 && !busy);
  hint_->setText(state == "running" ? "after Pause or Stop" : busy ? "busy…" : "");
  show_sources(status);
  follow_rig(status);
}

}  // namespace photorig::gui
