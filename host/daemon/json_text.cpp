#include "host/daemon/json_text.h"

#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <utility>

#include "protocols/control/json_string.h"

namespace photorig {
namespace {

// Clients in typed languages tell numbers from counts by the point.
void append_number(std::string& text, double number) {
  if (!std::isfinite(number)) {
    text += "null";
    return;
  }
  std::array<char, 32> digits;
  const std::string_view written(digits.data(),
                                 std::to_chars(digits.begin(), digits.end(), number).ptr);
  text += written;
  if (written.find_first_of(".e") == std::string_view::npos) text += ".0";
}

class TablesText final : public TableWriter {
 public:
  explicit TablesText(std::string& text) : text_(text) {}

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    if (&table != table_) {
      begin(table);
    } else {
      text_ += ',';
    }
    for (std::size_t i = 0; i < cells.size(); ++i) {
      text_ += keys_[i];
      std::visit([this](auto value) { append(value); }, cells[i].value);
    }
    text_ += '}';
  }
  void end() { text_ += table_ != nullptr ? "]}" : "{}"; }

 private:
  void begin(const TableSpec& table) {
    text_ += std::exchange(table_, &table) != nullptr ? "]," : "{";
    text_ += json_string(table.name) + ":[";
    keys_.clear();
    for (const std::string& column : table.columns) {
      keys_.push_back((keys_.empty() ? "{" : ",") + json_string(column) + ":");
    }
  }
  void append(std::monostate /*empty*/) { text_ += "null"; }
  void append(double number) { append_number(text_, number); }
  void append(std::int64_t count) { text_ += std::to_string(count); }
  void append(std::string_view words) {
    auto found = strings_.find(words);
    if (found == strings_.end()) found = strings_.emplace(words, json_string(words)).first;
    text_ += found->second;
  }

  std::string& text_;
  const TableSpec* table_ = nullptr;
  std::vector<std::string> keys_;
  std::map<std::string, std::string, std::less<>> strings_;
};

}  // namespace

void append_tables(std::string& text, const StoredTables& tables) {
  TablesText writer(text);
  tables.write_to(writer);
  writer.end();
}

void append_values(std::string& text, std::span<const std::uint16_t> codes, std::size_t channel,
                   const ChannelScale& scale) {
  text += '[';
  for (std::size_t i = channel; i < codes.size(); i += kPairChannels) {
    if (i != channel) text += ',';
    append_number(text, scale.value(codes[i]));
  }
  text += ']';
}

}  // namespace photorig
