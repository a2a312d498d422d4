// What several parts of the window read from the daemon's status.
#pragma once

#include <QJsonObject>
#include <optional>
#include <vector>

namespace photorig::gui {

// Of a key of `bench`, if it is known. An open shutter is 1.
std::optional<double> bench_value(const QJsonObject& status, const char* key);

// Those of the experiment under way, or else the one that was set by hand, or none.
std::vector<double> criteria_in_force(const QJsonObject& status);

// "520 nm"
QString wavelength_text(double nm);
QString led_wavelength(const QJsonObject& can);

// The light at the cell, from every source.
struct LightReading {
  QString reading;
  QString remark;
  const char* tone = "";
};
LightReading light_reading(const QJsonObject& status);

}  // namespace photorig::gui
