// Objects of the NWB 2.7.0 schema.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "host/formats/binary/column_tables.h"
#include "host/formats/binary/hdf5_file.h"

namespace photorig::nwb {

std::string new_uuid();

// Gives the object its type, its namespace and an identity.
void mark(const h5::Object& object, const std::string& type);
h5::Object add_typed(const h5::Object& parent, const std::string& path, const std::string& type);

struct Series {
  std::string name;
  std::string type = "TimeSeries";
  std::string description;
  std::string comments;
  double start_s = 0;
  double rate_hz = 0;
};

// As yet without its dataset `data`.
h5::Object add_series(const h5::Object& parent, const Series& series);
// NWB's unit for one of the lab's, and how much of it that is.
const std::pair<std::string, double>& si_unit(const std::string& lab_unit);
// The values stay in the lab's unit, and `conversion` makes them volts or amperes.
void set_unit(const h5::Object& data, const std::string& lab_unit);

// A DynamicTable, or one of its subtypes.
class Table {
 public:
  Table(const h5::Object& parent, const std::string& path, const std::string& type,
        const std::string& description, std::size_t rows);

  const h5::Object& group() const { return group_; }
  h5::Object add(const std::string& name, const std::string& description, const h5::Data& cells,
                 const std::string& type = "VectorData");
  void add(const Column& column, const std::string& description);
  void finish() const { group_.set("colnames", names_); }

 private:
  h5::Object group_;
  std::vector<std::string> names_;
};

}  // namespace photorig::nwb
