// A request's parameters, each checked as it is taken. All throw rpc::Error.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "protocols/control/rpc.h"
#include "protocols/text/source_text.h"

namespace photorig {

[[noreturn]] void refuse_params(const std::string& cause);

std::string text_param(const Json& params, const char* name);
double number_param(const Json& params, const char* name);
bool flag_param(const Json& params, const char* name);
// From 1 to `most`.
std::int64_t count_param(const Json& params, const char* name, std::int64_t most);
std::vector<std::int64_t> counts_param(const Json& params, const char* name);
std::filesystem::path path_param(const Json& params, const char* name);
// An object with "text" and perhaps "name". The text is not yet decoded.
SourceText experiment_param(const Json& object);
std::vector<SourceText> experiments_param(const Json& params);

}  // namespace photorig
