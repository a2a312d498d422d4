#include "host/client/packed_figure.h"

#include <nlohmann/json.hpp>

namespace photorig::display {

void to_json(nlohmann::json& json, const std::optional<Span>& span) {
  json = span ? nlohmann::json::array({span->from, span->to}) : nlohmann::json();
}

void from_json(const nlohmann::json& json, std::optional<Span>& span) {
  if (!json.is_null()) span = Span{json.at(0).get<double>(), json.at(1).get<double>()};
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Axis, label, log, span, categories, linear_label)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Series, name, style, colour, x, y, error, error_below, dashed)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Guide, kind, at, label, until, id)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Panel, y, series, guides, height, baseline, stimulus)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Figure, title, x, panels, caption, cell, changes)

// CBOR, since JSON's text has no NaN.
std::string packed(const Figure& figure) {
  std::string bytes;
  nlohmann::json::to_cbor(nlohmann::json(figure), bytes);
  return bytes;
}

Figure unpacked_figure(const std::string& bytes) {
  return nlohmann::json::from_cbor(bytes).get<Figure>();
}

}  // namespace photorig::display
