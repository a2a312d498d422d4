#include "host/methods/presentation.h"

#include <fmt/format.h>

#include <cmath>

#include "host/results/wording.h"

namespace photorig {

Presentation presentation_of(const Method& method) {
  Presentation its = method.present != nullptr ? method.present() : Presentation();
  if (its.title.empty()) its.title = display::title_of(method.protocol);
  its.example = fmt::format("protocol = \"{}\"\n{}", method.protocol, its.example);
  return its;
}

Presentation presentation_of(std::string_view protocol) {
  for (const Method& method : methods()) {
    if (method.protocol == protocol) return presentation_of(method);
  }
  return {.title = display::title_of(protocol)};
}

FitPresentation presentation_of(const FitKind& kind) {
  return kind.present != nullptr ? kind.present() : FitPresentation();
}

bool is_for_further_parts(const Field& field) {
  return field.key == "led" || field.key == "backgrounds.*" || field.key == "polariser_deg" ||
         field.key == "angle_deg";
}

}  // namespace photorig

namespace photorig::display {

Measured measured_by(const Presentation& presentation, const Tables& all,
                     std::span<const Input> inputs, std::size_t chosen) {
  Measured measured{inputs[chosen], tables_of_input(all, inputs, chosen),
                    presentation.name_conditions(all[kConditionsTable.name])};
  if (presentation.name_as_played != nullptr) presentation.name_as_played(measured);
  return measured;
}

std::string plain_cell(const Table& table, std::size_t row, const std::string& column) {
  const double number = table.number(row, column);
  if (std::isnan(number))
    return column == "unit" ? table.text(row, column) : quantity_of(table.text(row, column)).name;
  return column.starts_with("log_") ? fmt::format("{:.3f}", number) : number_text(number);
}

}  // namespace photorig::display
