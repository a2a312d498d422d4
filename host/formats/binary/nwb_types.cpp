#include "host/formats/binary/nwb_types.h"

#include <boost/uuid/random_generator.hpp>
#include <boost/uuid/uuid_io.hpp>
#include <map>
#include <numeric>
#include <set>

namespace photorig::nwb {

std::string new_uuid() { return to_string(boost::uuids::random_generator()()); }

void mark(const h5::Object& object, const std::string& type) {
  static const std::set<std::string> common = {"DynamicTable", "ElementIdentifiers", "VectorData",
                                               "VectorIndex"};
  object.set("neurodata_type", type)
      .set("namespace", common.contains(type) ? "hdmf-common" : "core")
      .set("object_id", new_uuid());
}

h5::Object add_typed(const h5::Object& parent, const std::string& path, const std::string& type) {
  h5::Object group = parent.add_group(path);
  mark(group, type);
  return group;
}

h5::Object add_series(const h5::Object& parent, const Series& series) {
  h5::Object group = add_typed(parent, series.name, series.type);
  group.set("description", series.description).set("comments", series.comments);
  group.add_dataset("starting_time", series.start_s)
      .set("rate", series.rate_hz)
      .set("unit", "seconds");
  return group;
}

const std::pair<std::string, double>& si_unit(const std::string& lab_unit) {
  static const std::map<std::string, std::pair<std::string, double>> units = {
      {"mV", {"volts", 1e-3}},    {"V", {"volts", 1}},       {"uV", {"volts", 1e-6}},
      {"pA", {"amperes", 1e-12}}, {"nA", {"amperes", 1e-9}}, {"", {"fraction", 1}}};
  return units.at(lab_unit);
}

void set_unit(const h5::Object& data, const std::string& lab_unit) {
  const auto& [unit, conversion] = si_unit(lab_unit);
  data.set("unit", unit).set("conversion", conversion).set("offset", 0.0).set("resolution", -1.0);
}

Table::Table(const h5::Object& parent, const std::string& path, const std::string& type,
             const std::string& description, std::size_t rows)
    : group_(add_typed(parent, path, type)) {
  group_.set("description", description);
  std::vector<std::int64_t> ids(rows);
  std::iota(ids.begin(), ids.end(), 0);
  mark(group_.add_dataset("id", ids), "ElementIdentifiers");
}

h5::Object Table::add(const std::string& name, const std::string& description,
                      const h5::Data& cells, const std::string& type) {
  h5::Object column = group_.add_dataset(name, cells);
  mark(column, type);
  column.set("description", description);
  if (type != "VectorIndex") names_.push_back(name);
  return column;
}

void Table::add(const Column& column, const std::string& description) {
  // To PyNWB, `name` is the table's own.
  const std::string name = column.name == "name" ? "label" : column.name;
  if (!column.texts.empty()) {
    add(name, description, column.texts);
  } else if (column.whole_numbers) {
    add(name, description, std::vector<std::int64_t>(column.numbers.begin(), column.numbers.end()));
  } else {
    add(name, description, column.numbers);
  }
}

}  // namespace photorig::nwb
