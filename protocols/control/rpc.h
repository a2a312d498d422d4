// JSON-RPC 2.0, one message a line. See docs/daemon.md.
#pragma once

#include <nlohmann/json.hpp>

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace photorig {

using Json = nlohmann::ordered_json;

namespace rpc {

inline constexpr std::size_t kMaxRequestBytes = std::size_t{8} << 20;
inline constexpr int kMaxNesting = 32;

enum Code : int {
  kParseError = -32700,
  kInvalidRequest = -32600,
  kMethodNotFound = -32601,
  kInvalidParams = -32602,
  kFailed = -32000,
  kBadInput = -32001,
  kWrongState = -32002,
};

class Error : public std::runtime_error {
 public:
  Error(int code, const std::string& message) : std::runtime_error(message), code(code) {}
  int code;
};

struct Request {
  std::string method;
  Json params;             // an object
  std::optional<Json> id;  // none for a notification
};

// Both throw Error.
Json parse_line(std::string_view line);
Request read_request(const Json& message);
// The id to answer a message with, however faulty it is.
Json id_of(const Json& message);

Json request(int id, std::string_view method, Json params);
Json notification(std::string_view method, Json params);
Json error_response(Json id, const Error& error);

// Bytes that are not UTF-8 are replaced.
std::string to_text(const Json& value);
// With its line break.
std::string to_line(const Json& message);

}  // namespace rpc
}  // namespace photorig
