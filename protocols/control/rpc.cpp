#include "protocols/control/rpc.h"

#include "protocols/control/json_stream.h"

namespace photorig::rpc {
namespace {

// The parser's time grows with the square of these.
constexpr int kMaxValues = 10000;
constexpr std::size_t kMaxKeyBytes = 200;
constexpr std::size_t kMaxBatch = 100;
// The parser's complaint quotes all of the string that it stopped in.
constexpr std::size_t kMaxComplaintBytes = 400;

bool is_id(const Json& id) { return id.is_string() || id.is_number() || id.is_null(); }

void limit(bool kept, std::size_t most, const char* what) {
  if (kept) return;
  throw Error(kInvalidRequest, "a request may have at most " + std::to_string(most) + " " + what);
}

// Left to itself, an object that grows copies all that its members hold.
Json& add_member(Json& object, std::string_view key) {
  auto& members = object.get_ref<Json::object_t&>();
  if (members.size() == members.capacity()) {
    Json::object_t larger;
    larger.reserve(2 * members.size() + 10);
    for (auto& [name, member] : members) larger.emplace_back(name, std::move(member));
    members.swap(larger);
  }
  return members.emplace_back(key, nullptr).second;
}

message::Slot tree_slot(Json& value) {
  using message::Slot;
  static const Slot::Ways ways = {
      .take =
          [](void* target, const message::Scalar& scalar) {
            const auto put = [target]<class Value>(Value each) {
              if constexpr (!std::is_same_v<Value, std::monostate>)
                *static_cast<Json*>(target) = each;
            };
            std::visit(put, scalar);
          },
      .open =
          [](void* target, bool is_object) {
            Json& opened = *static_cast<Json*>(target) = is_object ? Json::object() : Json::array();
            return tree_slot(opened);
          },
      .member =
          [](void* target, std::string_view key) {
            return tree_slot(add_member(*static_cast<Json*>(target), key));
          },
      .item = [](void* target) { return tree_slot(static_cast<Json*>(target)->emplace_back()); }};
  return {&value, &ways};
}

}  // namespace

Json parse_text(std::string_view text) {
  Json value;
  message::parse_into(tree_slot(value), text);
  return value;
}

Json parse_line(std::string_view line) {
  using Event = Json::parse_event_t;
  int values = 0;
  const auto watch = [&](int depth, Event event, const Json& parsed) {
    limit(depth <= kMaxNesting, kMaxNesting, "levels of nesting");
    if (event == Event::key) {
      limit(parsed.get_ref<const std::string&>().size() <= kMaxKeyBytes, kMaxKeyBytes,
            "bytes in a key");
    } else if (event != Event::object_end && event != Event::array_end) {
      limit(++values <= kMaxValues, kMaxValues, "values");
    }
    return true;
  };
  try {
    Json message = Json::parse(line, watch);
    limit(!message.is_array() || message.size() <= kMaxBatch, kMaxBatch, "calls in a batch");
    return message;
  } catch (const Json::exception& error) {
    throw Error(kParseError, std::string(error.what()).substr(0, kMaxComplaintBytes));
  }
}

Request read_request(const Json& message) {
  if (!message.is_object() || message.value("jsonrpc", Json()) != "2.0" ||
      !message.value("method", Json()).is_string() || !is_id(message.value("id", Json()))) {
    throw Error(kInvalidRequest, R"(a request is an object with "jsonrpc": "2.0" and a "method")");
  }
  Request request{message["method"], message.value("params", Json())};
  if (message.contains("id")) request.id.emplace(message["id"]);
  if (request.params.empty()) request.params = Json::object();
  return request;
}

Json id_of(const Json& message) {
  return message.is_object() && message.contains("id") && is_id(message["id"]) ? message["id"]
                                                                               : Json();
}

Json error_response(Json id, const Error& error) {
  return {{"jsonrpc", "2.0"},
          {"id", std::move(id)},
          {"error", {{"code", error.code}, {"message", error.what()}}}};
}

std::string to_text(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string to_line(const Json& message) { return to_text(message) + '\n'; }

}  // namespace photorig::rpc
