// How the daemon refuses a request.
#pragma once

#include <stdexcept>
#include <string>

namespace photorig::rpc {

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

}  // namespace photorig::rpc
