// Writes as JSON whatever lists its fields. A struct does so once, for writing and reading alike:
//
//   void fields(auto& io) {
//     io("name", name);        // an empty optional is null
//     io.if_any("led", led);   // an empty optional is left out
//     if (io.when(flag)) ...   // keys that are written only then, and always read
//   }
#pragma once

#include <map>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

#include "protocols/control/json_stream.h"
#include "protocols/control/words.h"

namespace photorig::message {

template <class Value>
void write(std::string& text, const Value& value);

class FieldWriter {
 public:
  explicit FieldWriter(std::string& text) : text_(text) {}

  template <class Value>
  void operator()(std::string_view key, const Value& value) {
    if (!std::exchange(first_, false)) text_ += ',';
    append_json(text_, key);
    text_ += ':';
    write(text_, value);
  }
  template <class Value>
  void if_any(std::string_view key, const Value& value, std::int64_t /*most*/ = 0) {
    if (value) (*this)(key, value);
  }
  static bool when(bool condition) { return condition; }

 private:
  std::string& text_;
  bool first_ = true;
};

template <class Value>
void write(std::string& text, const Value& value) {
  if constexpr (std::is_same_v<Value, bool>) {
    text += value ? "true" : "false";
  } else if constexpr (std::is_integral_v<Value>) {
    text += std::to_string(value);
  } else if constexpr (std::is_enum_v<Value>) {
    append_json(text, word_of(value));
  } else if constexpr (requires { append_json(text, value); }) {
    append_json(text, value);
  } else if constexpr (requires { *value; }) {
    if (value) return write(text, *value);
    text += "null";
  } else if constexpr (requires { typename Value::mapped_type; }) {
    FieldWriter writer(text += '{');
    for (const auto& [key, member] : value) writer(key, member);
    text += '}';
  } else if constexpr (requires { value.front(); }) {
    text += '[';
    for (const auto& item : value) {
      if (&item != &value.front()) text += ',';
      write(text, item);
    }
    text += ']';
  } else {
    FieldWriter writer(text += '{');
    const_cast<Value&>(value).fields(writer);  // which only passes its members on
    text += '}';
  }
}

template <class Value>
std::string to_text(const Value& value) {
  std::string text;
  write(text, value);
  return text;
}

}  // namespace photorig::message
