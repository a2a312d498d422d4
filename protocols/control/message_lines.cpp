#include "protocols/control/message_lines.h"

#include <cmath>

#include "protocols/control/field_writer.h"
#include "protocols/control/rpc.h"

namespace photorig::message {
namespace {

template <class Value>
Slot slot_for(Value& value);

// Finds the member that has a key.
struct FieldFinder {
  template <class Value>
  void operator()(std::string_view its_key, Value& value) {
    if (its_key == key) found = slot_for(value);
  }
  template <class Value>
  void if_any(std::string_view its_key, Value& value) {
    (*this)(its_key, value);
  }
  static bool when(bool /*condition*/) { return true; }

  std::string_view key;
  Slot found;
};

template <class Value>
void take_scalar(void* target, const Scalar& scalar) {
  Value& value = *static_cast<Value*>(target);
  const auto* words = std::get_if<std::string_view>(&scalar);
  if constexpr (std::is_enum_v<Value>) {
    if (words != nullptr) value = from_word<Value>(*words).value_or(value);
  } else if constexpr (std::is_same_v<Value, std::string>) {
    if (words != nullptr) value = *words;
  } else if (const auto* count = std::get_if<std::int64_t>(&scalar)) {
    value = static_cast<Value>(*count);
  } else if (const auto* flag = std::get_if<bool>(&scalar)) {
    value = *flag;
  } else if constexpr (std::is_floating_point_v<Value>) {
    const auto* number = std::get_if<double>(&scalar);
    value = number != nullptr ? *number : NAN;
  }
}

template <class Value>
constexpr Slot::Ways ways_into(Value* /*type*/) {
  if constexpr (std::is_scalar_v<Value> || std::is_same_v<Value, std::string>) {
    return {.take = take_scalar<Value>};
  } else {
    return {.member = [](void* target, std::string_view key) {
      FieldFinder finder{key};
      static_cast<Value*>(target)->fields(finder);
      return finder.found;
    }};
  }
}

template <class Value>
constexpr Slot::Ways ways_into(std::optional<Value>* /*type*/) {
  using Maybe = std::optional<Value>;
  return {
      .take =
          [](void* target, const Scalar& scalar) {
            if (scalar.index() != 0) slot_for(static_cast<Maybe*>(target)->emplace()).take(scalar);
          },
      .open = [](void* target, bool) { return slot_for(static_cast<Maybe*>(target)->emplace()); }};
}

template <class Value>
constexpr Slot::Ways ways_into(std::vector<Value>* /*type*/) {
  return {.item = [](void* target) {
    return slot_for(static_cast<std::vector<Value>*>(target)->emplace_back());
  }};
}

template <class Value>
constexpr Slot::Ways ways_into(std::map<std::string, Value>* /*type*/) {
  return {.member = [](void* target, std::string_view key) {
    return slot_for((*static_cast<std::map<std::string, Value>*>(target))[std::string(key)]);
  }};
}

constexpr Slot::Ways ways_into(std::shared_ptr<const Tables>* /*type*/) {
  return {.open = [](void* target, bool) {
    const auto tables = std::make_shared<Tables>();
    *static_cast<std::shared_ptr<const Tables>*>(target) = tables;
    return slot_of(*tables);
  }};
}

template <class Value>
Slot slot_for(Value& value) {
  static const Slot::Ways ways = ways_into(static_cast<Value*>(nullptr));
  return {&value, &ways};
}

// One member of the line's object.
template <class Value>
struct Enclosed {
  std::string_view key;
  Value value;

  void fields(auto& io) { io(key, value); }
};

template <class Value>
Value read_member(const std::string& line, std::string_view key) {
  Enclosed<Value> enclosed{key};
  parse_into(slot_for(enclosed), line);
  return std::move(enclosed.value);
}

struct Refusal {
  int code = 0;
  std::string text;

  void fields(auto& io) {
    io("code", code);
    io("message", text);
  }
};

// What comes before a line's long part.
struct Head {
  std::string method;
  std::optional<Refusal> error;
  bool is_known = false;

  void fields(FieldFinder& io) {
    io("method", method);
    io("error", error);
    is_known = io.key == "result" || !method.empty();
  }
};

struct AboutFinder {
  void if_any(std::string_view its_key, MaybeText& text) {
    if (its_key == key) found = &text;
  }

  std::string_view key;
  MaybeText* found = nullptr;
};

}  // namespace

MaybeText& About::at(std::string_view key) {
  AboutFinder finder{key};
  fields(finder);
  if (finder.found == nullptr) throw std::logic_error("no message has " + std::string(key));
  return *finder.found;
}

std::optional<double> Status::on_bench(const std::string& name) const {
  const auto found = bench.find(name);
  return found != bench.end() ? std::optional(found->second.value) : std::nullopt;
}

void append_notification(std::string& text, const Notification& notification) {
  const auto append = [&text]<class Params>(const Params& params) {
    if constexpr (!std::is_same_v<Params, std::monostate>) {
      FieldWriter writer(text += '{');
      writer("jsonrpc", std::string_view("2.0"));
      writer("method", Params::kMethod);
      writer("params", params);
      text += '}';
    }
  };
  std::visit(append, notification);
}

Received::Received(std::string line) : line_(std::move(line)) {
  Head head;
  parse_into(slot_for(head), line_, &head.is_known);
  method_ = std::move(head.method);
  if (head.error) error_.emplace(head.error->code, head.error->text);
}

Notification Received::notification() const {
  if (method_ == Trace::kMethod) return read_member<Trace>(line_, "params");
  if (method_ == SweepResult::kMethod) return read_member<SweepResult>(line_, "params");
  if (method_ == Event::kMethod) return read_member<Event>(line_, "params");
  if (method_ != FitResult::kMethod) return {};
  auto result = read_member<FitResult>(line_, "params");
  result.fit.json = rpc::to_text(rpc::parse_text(line_)["params"]["fit"]);
  return result;
}

template <class Result>
Result Received::result() const {
  return read_member<Result>(line_, "result");
}
template Status Received::result() const;
template Session Received::result() const;
template Results Received::result() const;
template Checked Received::result() const;

std::string Received::result_json() const { return rpc::to_text(rpc::parse_text(line_)["result"]); }

}  // namespace photorig::message
