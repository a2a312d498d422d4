#include "host/gui/hunt_panel.h"

#include <cmath>

#include "host/gui/rig_status.h"
#include "host/gui/value_box.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

int decimals_for(double value, const QString& unit) {
  if (std::abs(value) >= 100) return 0;
  return (unit == "nA" || unit == "V") && std::abs(value) < 10 ? 2 : 1;
}

QString flash_text(const message::Status& status) {
  const message::Hunt& hunt = *status.hunt;
  if (hunt.level == 0.0) return "No flash";
  const QString width = QString(" for %1 ms").arg(hunt.width_ms);
  if (hunt.source == FlashSource::kLamp) {
    const std::optional<double> nm = status.on_bench(message::bench::kWavelengthNm);
    return "Flash: lamp" + (nm ? " at " + wavelength_text(*nm) : QString()) + width;
  }
  const QString led = status.leds.size() > 1 ? qs(hunt.led.value_or("")) : QString("LED");
  return "Flash: " + led + " at " + QString::number(hunt.level.value_or(0)) + width;
}

}  // namespace

HuntPanel::Reading::Reading(const QString& its_name)
    : name(its_name),
      heading(label({}, "heading")),
      figure(label({}, "figure")),
      remark(label({}, "small")),
      whole(new QWidget) {
  figure->setObjectName("hunt " + name.toLower());
  remark->setObjectName(figure->objectName() + " remark");
  for (QLabel* line : {heading, figure, remark}) {
    line->setAlignment(Qt::AlignCenter);
    // Readings that change must not shift their neighbours.
    line->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
  }
  whole->setLayout(column({heading, figure, remark}));
  whole->layout()->setSpacing(0);
}

void HuntPanel::Reading::show(std::optional<double> value, const QString& unit,
                              const QString& why_not, bool with_sign) const {
  heading->setText(name.toUpper() + " (" + unit + ")");
  const QString sign = with_sign && value > 0.0 ? "+" : "";
  figure->setText(value ? sign + fixed_text(*value, decimals_for(*value, unit)) : QString("–"));
  remark->setText(value ? QString() : why_not);
}

HuntPanel::HuntPanel(DaemonLink& link)
    : link_(link),
      flash_(label({})),
      pulse_name_(label("Pulse (nA)")),
      pulse_(new ValueBox("hunt pulse", "With its sign, on top of any steady current. 0 for none",
                          {0, -0.05, -0.1, -0.25, -0.5, -1})),
      interval_(new ValueBox("hunt interval", "From one cycle to the next", {0.25, 0.5, 1, 2, 5})) {
  flash_->setObjectName("hunt flash");
  flash_->setMinimumWidth(1);
  for (ValueBox* box : {pulse_, interval_}) box->setFixedWidth(80);
  send_on_entry(pulse_, &call::Hunt::current_na);
  send_on_entry(interval_, &call::Hunt::interval_s);
  card({row({{resting_.whole, 1}, {peak_.whole, 1}, {resistance_.whole, 1}}),
        row({{flash_, 1}, pulse_name_, pulse_, label("Every (s)"), interval_})},
       this);
  hide();
}

void HuntPanel::send_on_entry(ValueBox* box, std::optional<double> call::Hunt::* key) {
  box->on_enter_or_choice([this, box, key] {
    // It would begin one that has just been ended.
    if (!link_.status().hunt) return;
    try {
      call::Hunt asked;
      asked.*key = box->number();
      link_.act(asked, [this, box](const DaemonLink::Reply& reply) {
        box->drop_entry();
        if (!reply.refusal.isEmpty()) link_.on_refusal(reply.refusal);
      });
    } catch (const InputError& error) {
      link_.on_refusal(error.what());
    }
  });
}

void HuntPanel::show_status(const message::Status& status) {
  setVisible(status.hunt.has_value());
  if (!status.hunt) return;
  const message::Hunt& hunt = *status.hunt;
  const QString unit = status.response.unit == "uV" ? QString("µV") : qs(status.response.unit);
  const auto why_not = [&](const char* otherwise) {
    return status.response.clipping ? "CLIPPING" : hunt.cycles == 0 ? "" : otherwise;
  };
  resting_.show(hunt.resting, unit, why_not("samples were lost"));
  peak_.show(hunt.peak, unit, why_not(hunt.level == 0.0 ? "no flash" : "none above the noise"),
             true);
  resistance_.show(hunt.resistance_mohm, "MΩ", why_not(hunt.current_na ? "" : "no pulse"));
  for (QWidget* part : std::initializer_list<QWidget*>{resistance_.whole, pulse_name_, pulse_}) {
    part->setVisible(status.current.has_value());
  }
  flash_->setText(flash_text(status));
  pulse_->follow(QString::number(hunt.current_na.value_or(0)));
  interval_->follow(QString::number(hunt.interval_s));
}

}  // namespace photorig::gui
