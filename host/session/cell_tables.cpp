#include "host/session/cell_tables.h"

#include "host/session/cell_names.h"
#include "host/session/counts.h"
#include "host/session/schema.h"

namespace photorig {

std::size_t StoredCells::place_of(int experiment) const {
  const auto found = taken_up.find(experiment);
  return found == taken_up.end() ? names.size() - 1 : found->second;
}

StoredCells read_cells(Database& database) {
  CellNames names(read_meta(database)["cell"]);
  StoredCells cells{.first_samples = {0}};
  for (Rows row = database.query(
           "SELECT kind, text, experiment, sample, value FROM events WHERE kind IN ('new_cell', "
           "'cell_renamed', 'experiment_started', 'experiment_cancelled') ORDER BY event");
       row.next();) {
    const std::string kind = row.text(0);
    if (kind == "new_cell") {
      names.add(row.text(1));
      cells.first_samples.push_back(count_in(row, 3));
    } else if (kind == "cell_renamed") {
      names.take_renaming(row.optional_number(4), row.text(1));
    } else {
      cells.taken_up.emplace(count_in<int>(row, 2), cells.first_samples.size() - 1);
    }
  }
  cells.names = names.all();
  return cells;
}

void update_cell_tables(Database& database) {
  if (format_of(database) < 2) return;
  const StoredCells cells = read_cells(database);
  database.script("DELETE FROM cells; DELETE FROM experiment_cells");
  for (std::size_t place = 0; place < cells.names.size(); ++place) {
    database.execute("INSERT INTO cells VALUES (?, ?, ?)", place + 1, cells.names[place],
                     cells.first_samples[place]);
  }
  for (Rows row = database.query("SELECT experiment FROM experiments"); row.next();) {
    const int experiment = count_in<int>(row, 0);
    database.execute("INSERT INTO experiment_cells VALUES (?, ?)", experiment,
                     cells.place_of(experiment) + 1);
  }
}

void add_to_latest_cell(Database& database, int experiment) {
  database.execute("INSERT INTO experiment_cells SELECT ?, max(cell) FROM cells", experiment);
}

}  // namespace photorig
