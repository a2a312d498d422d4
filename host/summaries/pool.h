// Estimates across cells. See docs/pool.md.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/numerics/between_cells.h"
#include "host/results/figure.h"
#include "host/results/wording.h"
#include "host/summaries/pooled_cells.h"

namespace photorig {

struct PoolOrder {
  std::vector<std::string> by;  // traits of the cells
  bool of_animals = false;      // each animal's cells are averaged first, and count as one
};

struct PooledEstimate {
  Estimate like;  // one cell's, for its keys
  display::Quantity quantity;
  Averaging averaging = Averaging::kPlain;
  bool is_headline = false;
  std::vector<CellValue> units;  // of the cells that have it, or of their animals
  std::optional<CellMean> mean;
};

// Of the cells' data, each divided by its fitted peak. In log units.
struct PooledCurvePoint {
  double at = 0;
  std::size_t n = 0;
  CellMean mean;
};

struct PoolGroup {
  std::string name;                // empty if the cells are not grouped
  std::vector<std::size_t> cells;  // places in the pool's, of those that have a fit
  std::size_t n = 0;               // of those, or of their animals
  std::optional<std::size_t> animals;
  std::vector<PooledEstimate> estimates;
  std::vector<PooledCurvePoint> curve;
  std::vector<std::string> warnings;
};

struct Pool {
  std::string kind;
  PoolOrder order;
  std::vector<PooledCell> cells;
  std::vector<PoolGroup> groups;
  std::string curve_key;  // of the curves' horizontal axis, if the fit has curves

  std::string group_of(const PooledCell& cell) const;
  const char* unit() const { return order.of_animals ? "animal" : "cell"; }
};

// Throws InputError unless some group has two cells, or two animals.
Pool pool_cells(const FitKind& kind, std::vector<PooledCell> cells, PoolOrder order);

// `pool`, `pool_cells`, `pool_curve` and `pool_warnings`.
extern const std::vector<TableSpec> kPoolTables;
void write_pool(const Pool& pool, TableWriter& writer);

// A panel for each headline, with the groups side by side. The means are in ink.
display::Figure pool_figure(const Pool& pool);
std::optional<display::Figure> pool_curve_figure(const Pool& pool);

}  // namespace photorig
