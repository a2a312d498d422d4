#include "host/gui/hand_panel.h"

#include <QGridLayout>
#include <QLineEdit>
#include <cmath>

#include "host/gui/form_text.h"
#include "host/gui/one_press.h"
#include "host/gui/value_box.h"
#include "host/gui/wording.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

namespace bench = message::bench;
using message::Abilities;

const std::vector<double> kLevels = {0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1};
// The converter's steps put a level off by less than this share.
constexpr double kSameLevel = 0.02;
// Of a hunt's cycle. The rest is for the pulse and the baselines.
constexpr double kMostFlashShare = 0.4;

QString rounded(std::optional<double> value, double step) {
  // Adding 0 takes the sign off a negative zero.
  return value ? QString::number(std::round(*value / step) * step + 0.0) : "";
}

}  // namespace

HandPanel::HandPanel(DaemonLink& link)
    : link_(link),
      grid_(new QGridLayout),
      source_(new QComboBox),
      steady_source_(new QComboBox),
      flash_level_(new ValueBox("flash level",
                                "Of the LED, from 0 to 1, on top of any steady light. The wedge "
                                "sets the lamp's",
                                kLevels, "0.01")),
      flash_width_(new ValueBox("flash width", "Of the test flash",
                                {2, 5, 10, 20, 50, 100, 300, 1000}, "50")),
      light_level_(new ValueBox("light level", "From 0 to 1", kLevels, "0.01")),
      wavelength_(new ValueBox("wavelength", "Of the lamp's light", {})),
      density_(new ValueBox("density", "In log units above the clear end", {})),
      current_(
          new ValueBox("current", "Through the electrode, with its sign. Stop takes it to 0", {})),
      criterion_(new ValueBox("criterion", "From the baseline, in the response's unit",
                              {2, 5, 10, 15, 20})),
      hint_(label({}, "small")) {
  source_->setObjectName("flash source");
  steady_source_->setObjectName("steady source");
  for (QComboBox* box : {source_, steady_source_}) {
    box->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
  }
  connect(source_, &QComboBox::currentIndexChanged, this,
          [this] { flash_level_->setEnabled(!flashes_lamp()); });
  const Action change_hunt = guarded([this] {
    if (link_.status().hunt) send_hunt({});
  });
  connect(source_, &QComboBox::activated, this, change_hunt);
  for (ValueBox* box : {flash_level_, flash_width_}) box->on_enter_or_choice(change_hunt);
  hunt_ = one_press_button("Hunt", "hunt", guarded([this] { toggle_hunt(); }),
                           "Repeat the test flash, to look for a cell", "F10");
  hunt_->setCheckable(true);
  // Enter changes a steady light, but switches none on.
  light_level_->on_enter(guarded([this] {
    const message::Status& status = link_.status();
    if (steady_level_ > 0 && status.state != Activity::kRunning) switch_light_on();
  }));
  for (ValueBox* box : {wavelength_, density_, current_, criterion_}) {
    box->lineEdit()->setPlaceholderText("–");
  }
  flash_ = key("Flash", "flash", [this] { flash(); }, "A test flash", "F2");
  const auto needs = [this](Ability ability, QPushButton* made) {
    return buttons_.emplace_back(ability, made).second;
  };
  const Action light_on = [this] { switch_light_on(); };
  const Action light_off = [this] { switch_light_off(); };
  const Action open = [this] { let_lamp_through(call::Shutter{true}); };
  const Action shut = [this] { link_.act(call::Shutter{false}); };
  const Action select = [this] {
    set_device(call::Wavelength{wavelength_->number()}, wavelength_);
  };
  const Action turn = [this] { set_device(call::Wedge{density_->number()}, density_); };
  const Action pass = [this] { set_device(call::Current{current_->number()}, current_); };
  const Action set_criterion = [this] {
    on_criterion(criterion_->number());
    criterion_->drop_entry();
  };

  grid_->setSpacing(4);
  grid_->addWidget(label("Flash from"), 0, 0);
  grid_->addWidget(source_, 0, 1, 1, 2);
  add_line("Flash level", flash_level_, flash_);
  add_line("Width (ms)", flash_width_, hunt_);
  steady_source_line_ = grid_->rowCount();
  grid_->addWidget(label("Steady from"), steady_source_line_, 0);
  grid_->addWidget(steady_source_, steady_source_line_, 1, 1, 2);
  add_line("Steady level", light_level_);
  add_line(
      "Steady LED",
      needs(&Abilities::light, key("On", "light on", light_on,
                                   "Steady light, with room for flashes of the level above", "F3")),
      needs(&Abilities::light, key("Off", "light off", light_off, "Steady light off", "Shift+F3")));
  const auto lamp_line = [&](const char* name, Ability ability, QWidget* first,
                             QPushButton* second) {
    lamp_lines_.emplace_back(ability, add_line(name, first, needs(ability, second)));
  };
  lamp_line("Shutter", &Abilities::shutter,
            needs(&Abilities::shutter,
                  key("Open", "shutter open", open, "Let the lamp's light through", "F4")),
            key("Shut", "shutter shut", shut, "Close the shutter", "Shift+F4"));
  lamp_line("Lamp (nm)", &Abilities::wavelength, wavelength_,
            setter(wavelength_, "set wavelength", select, "Move the selector"));
  lamp_line("Wedge (density)", &Abilities::wedge, density_,
            setter(density_, "set wedge", turn, "Move the wedge"));
  add_line("Criterion", criterion_,
           setter(criterion_, "set criterion", set_criterion,
                  "Its line can then be dragged on the trace"));
  set_current_ = setter(current_, "set current", pass, "Pass this current until another is set");
  current_line_ = add_line("Current (nA)", current_, set_current_);
  grid_->setColumnStretch(1, 1);
  card({row({label("BY HAND", "heading"), {}, hint_}), grid_}, this);
  show_line(steady_source_line_, false);
  show_line(current_line_, false);
  show_status({});
}

int HandPanel::add_line(const QString& name, QWidget* first, QWidget* second) {
  const int place = grid_->rowCount();
  grid_->addWidget(label(name), place, 0);
  grid_->addWidget(first, place, 1);
  if (second != nullptr) grid_->addWidget(second, place, 2);
  return place;
}

void HandPanel::show_line(int place, bool shown) {
  for (int column = 0; column < grid_->columnCount(); ++column) {
    if (QLayoutItem* item = grid_->itemAtPosition(place, column)) item->widget()->setVisible(shown);
  }
}

Action HandPanel::guarded(const Action& action) {
  return [this, action] {
    try {
      action();
    } catch (const InputError& error) {
      link_.on_refusal(error.what());
    }
  };
}

QPushButton* HandPanel::key(const QString& text, const char* name, const Action& action,
                            const QString& tip, const char* shortcut) {
  return button(text, name, guarded(action), tip, shortcut);
}

QPushButton* HandPanel::setter(ValueBox* box, const char* name, const Action& action,
                               const QString& tip) {
  QPushButton* set = key("Set", name, action, tip + " (Enter)");
  box->on_enter([set] { set->click(); });
  return set;
}

bool HandPanel::flashes_lamp() const { return source_->currentData().toString() == "lamp"; }

const HandLed& HandPanel::steady_led() const {
  return leds_.at(static_cast<std::size_t>(std::max(steady_source_->currentIndex(), 0)));
}

void HandPanel::flash() {
  const double width_ms = flash_width_->number();
  if (flashes_lamp()) {
    return let_lamp_through(call::Flash{.source = FlashSource::kLamp, .width_ms = width_ms});
  }
  const HandLed& led = leds_.at(static_cast<std::size_t>(source_->currentIndex()));
  link_.act(call::Flash{.level = flash_level_->number(), .width_ms = width_ms, .led = led.name});
}

void HandPanel::toggle_hunt() {
  const bool hunts = link_.status().hunt.has_value();
  hunt_->setChecked(hunts);
  if (hunts) return link_.act(call::Hunt{.on = false});
  send_hunt(last_hunt_ ? call::Hunt{.current_na = last_hunt_->current_na.value_or(0)}
                       : call::Hunt{});
}

void HandPanel::send_hunt(call::Hunt asked) {
  if (source_->count() == 0) return link_.act(asked);
  asked.width_ms = flash_width_->number();
  const double least_s = *asked.width_ms / 1000 / kMostFlashShare;
  asked.interval_s = std::max(last_hunt_ ? last_hunt_->interval_s : 1, least_s);
  asked.source = flashes_lamp() ? FlashSource::kLamp : FlashSource::kLed;
  if (flashes_lamp()) return let_lamp_through(asked);
  asked.led = leds_.at(static_cast<std::size_t>(source_->currentIndex())).name;
  asked.level = flash_level_->number();
  link_.act(asked);
}

void HandPanel::switch_light_on() {
  const double level = light_level_->number();
  const bool flashes_too =
      !flashes_lamp() && source_->currentIndex() == steady_source_->currentIndex();
  link_.act(call::Light{level, flashes_too ? flash_level_->number() : 0, steady_led().name});
}

// Whichever LED is chosen, a user in the dark means all of them.
void HandPanel::switch_light_off() {
  const message::Status status = link_.status();
  for (const HandLed& led : leds_) {
    if (led == steady_led() || status.on_bench(led.state).value_or(0) > 0) {
      link_.act(call::Light{.level = 0, .led = led.name});
    }
  }
}

// A value that was typed but never set must not pass for that of the light which now comes.
void HandPanel::let_lamp_through(const Call& request) {
  wavelength_->drop_entry();
  density_->drop_entry();
  link_.act(request);
}

void HandPanel::set_device(const Call& request, ValueBox* box) {
  link_.act(request, [this, box, sent = box->currentText()](const DaemonLink::Reply& reply) {
    if (!reply.refusal.isEmpty()) return link_.on_refusal(reply.refusal);
    if (box->currentText() == sent) box->drop_entry();
  });
}

void HandPanel::offer_what_the_rig_can() {
  wavelength_->set_offers(can_.wavelengths_nm.empty() ? parse_numbers("320 to 680 by 20")
                                                      : can_.wavelengths_nm);
  std::vector<double> densities;
  for (int half = 0; !can_.densities.empty() && half <= 2 * can_.densities.back(); ++half) {
    if (half >= 2 * can_.densities.front()) densities.push_back(half / 2.0);
  }
  // A step from an empty box leads to the first, and the dense end is the safe one.
  std::ranges::reverse(densities);
  density_->set_offers(densities);
  source_->clear();
  steady_source_->clear();
  for (const HandLed& led : leds_) {
    if (!can_.light) break;
    const QString text = qs(led.name.value_or("LED")) + ", " + wavelength_text(led.wavelength_nm);
    source_->addItem(text, "light");
    steady_source_->addItem(text);
  }
  if (can_.lamp) source_->addItem("Lamp", "lamp");
  // An array's lines take the room of those that it has no use for.
  const bool is_array = leds_.size() > 1;
  show_line(steady_source_line_, is_array);
  for (const auto& [ability, place] : lamp_lines_) show_line(place, !is_array || can_.*ability);
}

void HandPanel::offer_current() {
  show_line(current_line_, current_limit_.has_value());
  std::vector<double> offers = {0, -0.1, 0.1, -0.2, 0.2, -0.5, 0.5, -1, 1};
  const double most_na = current_limit_ ? current_limit_->max_na : 0;
  std::erase_if(offers, [most_na](double na) { return std::abs(na) > most_na; });
  current_->set_offers(offers);
}

// The lines of an earlier rig are only hidden, since an answer may still come for them.
void HandPanel::offer_axes(const std::vector<message::Axis>& axes) {
  for (const AxisLine& line : std::exchange(axes_, {})) show_line(line.place, false);
  for (const message::Axis& axis : axes) {
    std::vector<double> offers = parse_numbers("0 to 180 by 15");
    std::erase_if(offers, [&](double deg) { return deg < axis.min_deg || deg > axis.max_deg; });
    auto* box =
        new ValueBox(axis.name.c_str(),
                     QString("From %1 to %2 degrees").arg(axis.min_deg).arg(axis.max_deg), offers);
    box->lineEdit()->setPlaceholderText("–");
    const Action turn = [this, box, name = axis.name] {
      set_device(call::Axis{name, box->number()}, box);
    };
    QPushButton* set = setter(box, ("set " + axis.name).c_str(), turn, "Turn it there");
    axes_.push_back({axis, box, set, add_line(qs(title_of(axis.name)) + " (°)", box, set)});
  }
}

void HandPanel::show_sources(const message::Status& status) {
  const int lamp = source_->findData("lamp");
  if (lamp < 0 || !can_.wavelength) return;
  const std::optional<double> nm = status.on_bench(bench::kWavelengthNm);
  const QString text = nm ? "Lamp, " + wavelength_text(*nm) : "Lamp, ? nm";
  if (source_->itemText(lamp) != text) source_->setItemText(lamp, text);
}

void HandPanel::follow_rig(const message::Status& status) {
  QStringList criteria;
  for (const double each : criteria_in_force(status)) criteria.push_back(QString::number(each));
  criterion_->follow(criteria.join(", "));
  // An order that is under way will bring the rig to what its box says.
  if (status.busy_by_hand) return;
  wavelength_->follow(rounded(status.on_bench(bench::kWavelengthNm), 0.1));
  density_->follow(rounded(status.on_bench(bench::kWedgeDensity), 0.01));
  // A status may catch a hunt's pulse or flash, which is no steady value.
  const auto is_on_top = [](double value, double steady, std::optional<double> step) {
    return step && *step != 0 && std::abs(value - steady - *step) < 0.1 * std::abs(*step);
  };
  const message::Hunt hunt = status.hunt.value_or(message::Hunt());
  const std::optional<double> current_na = status.on_bench(bench::kCurrentNa);
  if (!is_on_top(current_na.value_or(0), steady_na_, hunt.current_na)) {
    steady_na_ = current_na.value_or(0);
    current_->follow(rounded(current_na, 0.001));
  }
  for (const AxisLine& line : axes_) {
    line.box->follow(rounded(status.on_bench(bench::degrees_of(line.axis.name)), 0.1));
  }
  const double level = status.on_bench(steady_led().state).value_or(0);
  if (is_on_top(level, steady_level_, hunt.level)) return;
  if (status.state == Activity::kRunning || std::exchange(steady_level_, level) == level) return;
  if (level > 0 && !status.hunt &&
      std::abs(light_level_->currentText().toDouble() - level) > kSameLevel * level) {
    light_level_->setEditText(QString::number(level, 'g', 3));
  }
}

void HandPanel::show_status(const message::Status& status) {
  if (status.known()) {
    if (std::vector<HandLed> leds = leds_of(status); can_ != status.can || leds_ != leds) {
      can_ = status.can;
      leds_ = std::move(leds);
      offer_what_the_rig_can();
    }
    if (std::exchange(current_limit_, status.current) != status.current) offer_current();
    if (!std::ranges::equal(axes_, status.axes, {}, &AxisLine::axis)) offer_axes(status.axes);
  }
  const std::optional<Activity> state = status.state;
  const bool free = (state == Activity::kIdle || state == Activity::kPaused) && !status.replay;
  const bool busy = status.busy_by_hand;
  for (const auto& [ability, each] : buttons_) each->setEnabled(free && status.can.*ability);
  set_current_->setEnabled(free && status.current);
  for (const AxisLine& line : axes_) line.set->setEnabled(free);
  // Impatient presses during a slow move must not come back as a train of flashes.
  flash_->setEnabled(free && source_->count() > 0 && !busy);
  hunt_->setEnabled(free && (source_->count() > 0 || status.current));
  hunt_->setChecked(status.hunt.has_value());
  if (status.hunt) last_hunt_ = status.hunt;
  hint_->setText(state == Activity::kRunning ? "after Pause or Stop" : busy ? "busy…" : "");
  show_sources(status);
  follow_rig(status);
}

}  // namespace photorig::gui
