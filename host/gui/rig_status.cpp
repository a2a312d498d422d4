#include "host/gui/rig_status.h"

#include <QStringList>
#include <cmath>

namespace photorig::gui {
namespace {

namespace bench = message::bench;

QString level_text(double level) {
  return level < 1e-4 ? QString::number(level, 'e', 0).replace("e-0", "e-")
                      : QString::number(level, 'g', 2);
}

QString certainty(const message::Status& status, const std::string& name) {
  return status.bench.at(name).confirmed ? "confirmed" : "commanded";
}

}  // namespace

std::vector<double> criteria_in_force(const message::Status& status) {
  if (status.experiment && status.experiment->criteria) return *status.experiment->criteria;
  return status.criterion ? std::vector{*status.criterion} : std::vector<double>();
}

std::string present_cell(const message::Status& status) {
  return status.session ? status.session->about.cell.value_or("") : "";
}

QString wavelength_text(double nm) { return QString::number(nm, 'g', 4) + " nm"; }

QString fixed_text(double value, int decimals) {
  const double rounds_to_zero = 0.5 * std::pow(10, -decimals);
  const double number = std::abs(value) < rounds_to_zero ? 0 : value;
  return QString::number(number, 'f', decimals).replace('-', u'−');
}

std::vector<HandLed> leds_of(const message::Status& status) {
  if (status.leds.size() < 2) return {{{}, bench::kLightLevel, status.can.light_wavelength_nm}};
  std::vector<HandLed> leds;
  leds.reserve(status.leds.size());
  for (const message::Led& led : status.leds) {
    leds.push_back({led.name, bench::level_of(led.name), led.wavelength_nm});
  }
  return leds;
}

LightReading light_reading(const message::Status& status) {
  if (status.light.doubt) return {"MAY BE ON", "put it out by hand", "danger"};
  if (!status.light.dark || status.replay) return {"–", "unknown"};
  if (*status.light.dark) return {"Off", "every source"};
  const auto level_of = [&](const HandLed& led) { return status.on_bench(led.state).value_or(0); };
  std::vector<HandLed> lit = leds_of(status);
  std::erase_if(lit, [&](const HandLed& led) { return level_of(led) <= 0; });
  QStringList colours;
  for (const HandLed& led : lit) colours.push_back(wavelength_text(led.wavelength_nm));
  const QString leds =
      lit.size() == 1 ? "LED " + level_text(level_of(lit[0])) : QString("%1 LEDs").arg(lit.size());
  const bool lamp_shines = status.can.lamp && status.on_bench(bench::kShutterOpen) == 1.0;
  if (!lamp_shines && !lit.empty()) {
    if (status.light.standing) {
      colours.push_front("never off");
    } else if (lit.size() == 1) {
      colours.push_back(certainty(status, lit[0].state));
    }
    return {leds, colours.join(", "), "warning"};
  }
  // A flash is over between two readings, so none of them can say that it is dark.
  if (!lamp_shines) return {"In use", "may be on", "warning"};
  const std::optional<double> lamp = status.on_bench(bench::kLampLevel);
  const QString reading = "Lamp " + (lamp ? level_text(*lamp) : "on");
  if (!lit.empty()) return {reading, "and " + leds, "warning"};
  if (!lamp) return {reading, "level unknown", "warning"};
  const std::optional<double> nm = status.on_bench(bench::kWavelengthNm);
  return {reading, (nm ? wavelength_text(*nm) + ", " : "") + certainty(status, bench::kLampLevel),
          "warning"};
}

}  // namespace photorig::gui
