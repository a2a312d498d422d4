#include "host/cli/pool_view.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/cli/fit_view.h"
#include "host/cli/text_plot.h"
#include "host/summaries/headlines.h"

namespace photorig {
namespace {

class JsonTables final : public TableWriter {
 public:
  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    Json row = Json::object();
    for (std::size_t i = 0; i < cells.size(); ++i) {
      Json& value = row[table.columns.at(i)];
      if (const auto* number = get_if<double>(&cells[i].value)) value = *number;
      if (const auto* count = get_if<std::int64_t>(&cells[i].value)) value = *count;
      if (const auto* text = get_if<std::string_view>(&cells[i].value)) value = std::string(*text);
    }
    tables[table.name].push_back(std::move(row));
  }

  Json tables = Json::object();
};

Json cell_json(const Pool& pool, const PooledCell& cell) {
  Json json = cell.fit.result ? fit_json(pool.kind, *cell.fit.result)
                              : Json{{"kind", pool.kind}, {"error", cell.fit.error}};
  json.erase("tables");
  json["session"] = cell.session;
  json["cell"] = cell.fit.cell;
  if (!pool.order.by.empty()) json["group"] = pool.group_of(cell);
  return json;
}

void add_estimates(const PoolGroup& group, Json& json) {
  if (group.animals) json["animals"] = *group.animals;
  Json keys = Json::array();
  for (const PooledEstimate& each : group.estimates) {
    if (!each.mean) continue;
    json[each.like.key()] = each.mean->mean;
    json[each.like.key("_se")] = each.mean->se;
    json[each.like.key("_ci95")] = {each.mean->low, each.mean->high};
    json[each.like.name + "_n"] = each.units.size();
    keys.push_back(Json::array({each.like.key(), each.like.key("_se")}));
  }
  json["estimates"] = std::move(keys);
}

std::string cells_text(const Pool& pool, const PoolGroup& group) {
  std::size_t width = 0;
  for (const std::size_t place : group.cells)
    width = std::max(width, pool.cells[place].name().size());
  std::string text;
  for (const std::size_t place : group.cells) {
    const PooledCell& cell = pool.cells[place];
    text += fmt::format("  {:<{}}", cell.name(), width);
    for (const display::Headline& each :
         display::headlines_of(fit_kind(pool.kind), *cell.fit.result))
      text += fmt::format("   {} {}", each.name, each.text);
    if (const std::size_t count = cell.fit.result->warnings.size(); count > 0)
      text += fmt::format("   [{} warning{}]", count, count == 1 ? "" : "s");
    text += '\n';
  }
  return text;
}

std::string means_text(const PoolGroup& group) {
  constexpr const char* kRow = "  {:<34}{:>3}  {:<22}{}{}\n";
  constexpr std::array kKinds = {"", "  (geometric mean)", "  (mean axis)"};
  std::string text;
  for (const PooledEstimate& each : group.estimates) {
    if (!each.mean) continue;
    const CellMean& mean = *each.mean;
    text += fmt::format(kRow, each.quantity.label(), each.units.size(),
                        display::measured_text(mean.mean, mean.se),
                        display::number_text(mean.low) + " to " + display::number_text(mean.high),
                        kKinds.at(static_cast<std::size_t>(each.averaging)));
  }
  if (text.empty()) return text;
  return "\n" + fmt::format(kRow, "", "n", "mean ± s.e.", "95% interval", "") + text;
}

std::string counted(std::size_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace

std::vector<std::string> pool_warnings(const Pool& pool) {
  std::vector<std::string> warnings;
  for (const PooledCell& cell : pool.cells) {
    if (!cell.fit.result) {
      warnings.push_back(fmt::format("{} is left out: {}", cell.name(), cell.fit.error));
      continue;
    }
    for (const std::string& text : cell.fit.result->warnings)
      warnings.push_back(fmt::format("{}: {}", cell.name(), text));
  }
  for (const PoolGroup& group : pool.groups) {
    for (const std::string& text : group.warnings)
      warnings.push_back(group.name.empty() ? text : fmt::format("{}: {}", group.name, text));
  }
  return warnings;
}

Json pool_json(const Pool& pool) {
  Json json = {{"kind", pool.kind}, {"per", pool.unit()}};
  std::size_t n = 0;
  for (const PoolGroup& group : pool.groups) n += group.n;
  json["n"] = n;
  if (pool.order.by.empty()) {
    add_estimates(pool.groups.at(0), json);
  } else {
    json["by"] = pool.order.by;
    for (const PoolGroup& group : pool.groups) {
      Json its = {{"group", group.name}, {"n", group.n}};
      for (const std::string& key : pool.order.by)
        its[key] = pool.cells[group.cells.front()].trait(key);
      add_estimates(group, its);
      for (const std::size_t place : group.cells)
        its["cells"].push_back(cell_json(pool, pool.cells[place]));
      its["warnings"] = group.warnings;
      json["groups"].push_back(std::move(its));
    }
  }
  for (const PooledCell& cell : pool.cells) json["cells"].push_back(cell_json(pool, cell));
  json["warnings"] = pool_warnings(pool);
  JsonTables writer;
  write_pool(pool, writer);
  json["tables"] = std::move(writer.tables);
  return json;
}

std::string pool_text(const Pool& pool) {
  std::string text;
  for (const PoolGroup& group : pool.groups) {
    text += fmt::format("{}{}: {}{}\n{}{}", text.empty() ? "" : "\n",
                        group.name.empty() ? display::title_of(pool.kind) : group.name,
                        counted(group.cells.size(), "cell"),
                        group.animals ? " of " + counted(*group.animals, "animal") : "",
                        cells_text(pool, group), means_text(group));
  }
  if (const std::string strips = text_strips(pool_figure(pool)); !strips.empty()) {
    text += fmt::format("{}\no is one {}, and [--|--] the mean with its 95% interval.\n", strips,
                        pool.unit());
  }
  if (const std::optional<display::Figure> curve = pool_curve_figure(pool))
    text += text_plot(*curve);
  return text;
}

}  // namespace photorig
