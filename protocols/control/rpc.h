// JSON-RPC 2.0, one message a line. See docs/daemon.md.
#pragma once

#include <nlohmann/json.hpp>

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "protocols/control/rpc_error.h"

namespace photorig {

using Json = nlohmann::ordered_json;

namespace rpc {

inline constexpr std::size_t kMaxRequestBytes = std::size_t{8} << 20;
inline constexpr int kMaxNesting = 32;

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

Json error_response(Json id, const Error& error);

// Of any size, from a program of our own. Throws message::Malformed.
Json parse_text(std::string_view text);
// Bytes that are not UTF-8 are replaced.
std::string to_text(const Json& value);
// With its line break.
std::string to_line(const Json& message);

}  // namespace rpc
}  // namespace photorig
