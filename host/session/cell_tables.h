// A session's cells, and which experiment belongs to which. The events tell it in either format;
// the tables `cells` and `experiment_cells` say the same to those who read with SQL.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/session/database.h"
#include "protocols/rig/stream.h"

namespace photorig {

struct StoredCells {
  std::vector<std::string> names;  // in order, as CellNames gives them
  std::vector<SampleIndex> first_samples;
  std::map<int, std::size_t> taken_up;  // the place in `names`, by the experiment's number

  // An experiment belongs to the cell on which it began. One that never did belongs to the cell on
  // which it was cancelled, or else to the last.
  std::size_t place_of(int experiment) const;
};

StoredCells read_cells(Database& database);

// After a new cell or a new name. It leaves a session of format 1 alone.
void update_cell_tables(Database& database);
void add_to_latest_cell(Database& database, int experiment);

}  // namespace photorig
