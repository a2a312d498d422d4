#include "host/cli/result_view.h"

#include <array>

#include "host/cli/text_plot.h"
#include "host/client/result_tables.h"
#include "host/methods/presentation.h"

namespace photorig {

std::string reading_header(const message::Experiment& result) {
  return presentation_of(result.protocol).running_header;
}

std::string reading_lines(const message::Experiment& result) {
  const auto lines = presentation_of(result.protocol).running_lines;
  return lines != nullptr ? lines(tables_in(result)) : "";
}

std::string result_text(const message::Experiment& results, bool with_plot) {
  const Presentation presentation = presentation_of(results.protocol);
  const std::array<display::Input, 1> response{};
  const display::Measured measured = measured_by(presentation, tables_in(results), response, 0);
  const display::Brief brief = presentation.brief(measured);
  std::string text = brief.text.empty() ? "no sweep gave a result\n" : brief.text;
  const std::string checks = display::checks_line(measured.tables["quality"]);
  if (!checks.empty()) text += checks + "\n";
  return with_plot ? text + text_plot(brief.sketch) : text;
}

}  // namespace photorig
