// JSON text straight from values and into them. For a sweep's results or the trace, a tree of JSON
// values in between would take several times the time and memory.
#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>

namespace photorig::message {

// Bytes that are not UTF-8 are replaced.
void append_json(std::string& text, std::string_view words);
// What is not finite becomes null.
void append_json(std::string& text, double number);
void append_json(std::string& text, std::span<const double> numbers);

class Malformed : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

using Scalar = std::variant<std::monostate, double, std::int64_t, std::string_view, bool>;

// Where the parser is to put the next value. What a slot has no way to take is passed over, and so
// are the keys of a later daemon.
struct Slot {
  struct Ways {
    void (*take)(void* target, const Scalar& value) = nullptr;
    // As an object or a list begins: the slot that stands for it, if not this one.
    Slot (*open)(void* target, bool is_object) = nullptr;
    Slot (*member)(void* target, std::string_view key) = nullptr;
    Slot (*item)(void* target) = nullptr;
    // After an object in a list: may take further items, each with its comma, off the unread text.
    void (*skim)(void* target, std::string_view& unread) = nullptr;
  };

  void take(const Scalar& value) const {
    if (ways != nullptr && ways->take != nullptr) ways->take(target, value);
  }
  Slot open(bool is_object) const {
    return ways != nullptr && ways->open != nullptr ? ways->open(target, is_object) : *this;
  }

  void* target = nullptr;
  const Ways* ways = nullptr;
};

// Ends early once `*enough` is true. Throws Malformed.
void parse_into(Slot slot, std::string_view text, const bool* enough = nullptr);

}  // namespace photorig::message
