#include "host/gui/rig_status.h"

#include <QJsonArray>

namespace photorig::gui {
namespace {

QString level_text(double level) {
  return level < 1e-4 ? QString::number(level, 'e', 0).replace("e-0", "e-")
                      : QString::number(level, 'g', 2);
}

QString certainty(const QJsonObject& status, const char* key) {
  return status["bench"][key]["confirmed"].toBool() ? "confirmed" : "commanded";
}

}  // namespace

std::optional<double> bench_value(const QJsonObject& status, const char* key) {
  const QJsonValue value = status["bench"][key]["value"];
  if (value.isBool()) return value.toBool() ? 1.0 : 0.0;
  return value.isDouble() ? std::optional(value.toDouble()) : std::nullopt;
}

std::vector<double> criteria_in_force(const QJsonObject& status) {
  std::vector<double> criteria;
  for (const auto& each : status["experiment"]["criteria"].toArray()) {
    criteria.push_back(each.toDouble());
  }
  if (criteria.empty() && status["criterion"].isDouble()) {
    criteria.push_back(status["criterion"].toDouble());
  }
  return criteria;
}

QString wavelength_text(double nm) { return QString::number(nm, 'g', 4) + " nm"; }

QString led_wavelength(const QJsonObject& can) {
  return wavelength_text(can["light_wavelength_nm"].toDouble());
}

LightReading light_reading(const QJsonObject& status) {
  if (status["light_doubt"].isString()) return {"MAY BE ON", "put it out by hand", "danger"};
  if (!status["dark"].isBool() || status["replay"].toBool()) return {"–", "unknown"};
  if (status["dark"].toBool()) return {"Off", "every source"};
  const QJsonObject can = status["can"].toObject();
  const double led = bench_value(status, "light_level").value_or(0);
  const std::optional<double> lamp = bench_value(status, "lamp_level");
  const bool lamp_shines = can["lamp"].toBool() && bench_value(status, "shutter_open") == 1.0;
  if (!lamp_shines && led > 0) {
    return {"LED " + level_text(led), led_wavelength(can) + ", " + certainty(status, "light_level"),
            "warning"};
  }
  // A flash is over between two readings, so none of them can say that it is dark.
  if (!lamp_shines) return {"In use", "may be on", "warning"};
  const QString reading = "Lamp " + (lamp ? level_text(*lamp) : "on");
  if (led > 0) return {reading, "and LED " + level_text(led), "warning"};
  if (!lamp) return {reading, "level unknown", "warning"};
  const std::optional<double> nm = bench_value(status, "wavelength_nm");
  return {reading, (nm ? wavelength_text(*nm) + ", " : "") + certainty(status, "lamp_level"),
          "warning"};
}

}  // namespace photorig::gui
