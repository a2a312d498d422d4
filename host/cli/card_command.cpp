#include <fmt/format.h>

#include "host/cli/card_view.h"
#include "host/cli/command.h"
#include "host/cli/fit_view.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

Json entry_json(const display::CardEntry& entry) {
  FitResult headlines;
  for (const display::Headline& each : entry.headlines)
    headlines.estimates.push_back(each.estimate);
  Json json = {{"experiment", entry.experiment},
               {"protocol", entry.protocol},
               {"extent", entry.extent},
               {"duration_s", entry.duration_s}};
  json.update(fit_json("", headlines));
  json.erase("kind");
  json.erase("tables");
  json["headlines"] = Json::array();
  for (const display::Headline& each : entry.headlines)
    json["headlines"].push_back(fmt::format("{} {}", each.name, each.text));
  json["notes"] = entry.notes;
  json["warnings"] = entry.warnings;
  return json;
}

Json card_json(const display::CellCard& card) {
  Json entries = Json::array();
  for (const display::CardEntry& entry : card.entries) entries.push_back(entry_json(entry));
  return {{"cell", card.cell},
          {"cell_time_s", card.cell_time_s},
          {"entries", entries},
          {"notes", card.notes},
          {"warnings", card.warnings}};
}

int run(const Arguments& arguments) {
  const std::string session = arguments.text("SESSION");
  const std::vector<std::string> cells = arguments.has("--cell")
                                             ? std::vector{arguments.text("--cell")}
                                             : recorded_cells(SessionReader(session).summary());
  if (cells.empty()) throw InputError(fmt::format("{}: the session has no sweeps", session));
  Json cards = Json::array();
  for (const std::string& cell : cells) {
    const display::CellCard card = display::card_of(session, cell);
    if (arguments.has("--json")) {
      cards.push_back(card_json(card));
    } else {
      fmt::print("{}{}", cell == cells.front() ? "" : "\n",
                 card_text(card, !arguments.has("--no-plots")));
    }
  }
  if (arguments.has("--json")) fmt::print("{}", rpc::to_line({{"cells", cards}}));
  return kExitDone;
}

}  // namespace

Command card_command() {
  return {"card",
          "Show each cell of a session on one page: estimates, warnings and small plots",
          "The session may still be recording.\n\nExample:\n  photorig card monday.prig --cell R3",
          {kSessionOption,
           {"--cell", "Only this one of its cells"},
           {"--no-plots", "Only the words", Option::Kind::kFlag},
           kJsonOption},
          run};
}

}  // namespace photorig
