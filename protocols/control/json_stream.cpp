#include "protocols/control/json_stream.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <iterator>
#include <vector>

#include "protocols/control/rpc.h"

namespace photorig::message {
namespace {

// Hands the parser one letter at a time, from a text that a slot may shorten meanwhile. The parser
// reads nothing beyond a closing brace before it tells of it.
struct UnreadLetter {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = char;

  char operator*() const { return unread->front(); }
  UnreadLetter& operator++() {
    unread->remove_prefix(1);
    return *this;
  }
  bool operator==(const UnreadLetter& /*end*/) const { return unread->empty(); }

  std::string_view* unread;
};

// Has the functions that nlohmann's SAX parser calls.
class SlotFiller {
 public:
  SlotFiller(Slot whole, std::string_view& unread, const bool* enough)
      : next_(whole), unread_(unread), enough_(enough) {}

  bool null() { return take({}); }
  bool boolean(bool flag) { return take(flag); }
  bool number_integer(std::int64_t count) { return take(count); }
  bool number_unsigned(std::uint64_t count) { return take(static_cast<std::int64_t>(count)); }
  bool number_float(double number, const std::string& /*digits*/) { return take(number); }
  bool string(const std::string& words) { return take(std::string_view(words)); }
  static bool binary(const Json::binary_t& /*bytes*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(true); }
  bool start_array(std::size_t /*size*/) { return open(false); }
  bool end_object() {
    close();
    if (open_.empty() || open_.back().is_object) return true;
    const auto [target, ways] = open_.back().slot;
    if (ways != nullptr && ways->skim != nullptr) ways->skim(target, unread_);
    return true;
  }
  bool end_array() { return close(); }
  bool key(const std::string& name) {
    const auto [target, ways] = open_.back().slot;
    next_ = ways != nullptr && ways->member != nullptr ? ways->member(target, name) : Slot();
    return goes_on();
  }
  static bool parse_error(std::size_t /*place*/, const std::string& /*token*/,
                          const Json::exception& /*error*/) {
    throw Malformed("the daemon's message is not JSON");
  }

 private:
  struct Opened {
    Slot slot;
    bool is_object;
  };

  bool goes_on() const { return enough_ == nullptr || !*enough_; }
  Slot next() const {
    if (open_.empty() || open_.back().is_object) return next_;
    const auto [target, ways] = open_.back().slot;
    return ways != nullptr && ways->item != nullptr ? ways->item(target) : Slot();
  }
  bool take(const Scalar& value) {
    next().take(value);
    return goes_on();
  }
  bool open(bool is_object) {
    open_.push_back({next().open(is_object), is_object});
    return true;
  }
  bool close() {
    open_.pop_back();
    return true;
  }

  std::vector<Opened> open_;
  Slot next_;
  std::string_view& unread_;
  const bool* enough_;
};

}  // namespace

void append_json(std::string& text, std::string_view words) {
  const auto is_plain = [](char each) {
    return each >= ' ' && each <= '~' && each != '"' && each != '\\';
  };
  if (std::ranges::all_of(words, is_plain)) {
    text.append(1, '"').append(words).append(1, '"');
  } else {
    text += rpc::to_text(words);
  }
}

// Clients in typed languages tell numbers from counts by the point.
void append_json(std::string& text, double number) {
  if (!std::isfinite(number)) {
    text += "null";
    return;
  }
  std::array<char, 32> digits;
  char* const end = std::to_chars(digits.begin(), digits.end(), number).ptr;
  text.append(digits.data(), end);
  if (std::none_of(digits.data(), end, [](char each) { return each == '.' || each == 'e'; })) {
    text += ".0";
  }
}

void append_json(std::string& text, std::span<const double> numbers) {
  text += '[';
  for (const double& number : numbers) {
    if (&number != numbers.data()) text += ',';
    append_json(text, number);
  }
  text += ']';
}

void parse_into(Slot slot, std::string_view text, const bool* enough) {
  SlotFiller filler(slot, text, enough);
  Json::sax_parse(UnreadLetter{&text}, UnreadLetter{&text}, &filler);
}

}  // namespace photorig::message
