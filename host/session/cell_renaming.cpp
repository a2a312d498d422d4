#include "host/session/cell_renaming.h"

#include <fmt/format.h>

#include "host/session/cell_names.h"
#include "host/session/cell_tables.h"
#include "host/session/schema.h"

namespace photorig {
namespace {

// The name is changed where it was last given, so that a reader of any release finds it.
void set_name(Database& draft, int number, const std::string& name) {
  if (number == 1) return set_meta(draft, "cell", name);
  std::int64_t naming = 0;
  int latest = 1;
  for (Rows row = draft.query("SELECT event, kind, value FROM events WHERE kind IN ('new_cell', "
                              "'cell_renamed') ORDER BY event");
       row.next();) {
    if (row.text(1) == "new_cell") ++latest;
    if (row.optional_number(2).value_or(latest) == number) naming = row.integer(0);
  }
  draft.execute("UPDATE events SET text = ? WHERE event = ?", name, naming);
}

}  // namespace

Amended rename_cell(const std::filesystem::path& session, const std::string& cell,
                    const std::string& name) {
  return amend_session(session, [&](Database& draft) {
    const std::vector<std::string> before = read_cells(draft).names;
    CellNames names(before.front());
    for (std::size_t i = 1; i < before.size(); ++i) names.add(before[i]);
    const int number = names.number_of(cell);
    if (names.rename(number, name).empty()) return false;
    // All are set, so that "A (2)" does not turn into "A" when the first A gets another name.
    for (int each = number; each <= names.count(); ++each) set_name(draft, each, names.name(each));
    add_last_event(
        draft, {"described", fmt::format("the name of cell {} was {}, and is now \"{}\"", number,
                                         cell.empty() ? "not given" : "\"" + cell + "\"", name)});
    update_cell_tables(draft);
    return true;
  });
}

}  // namespace photorig
