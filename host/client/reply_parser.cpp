// With Json's own parser, reading a sweep's result takes longer than all else on its way from the
// board to a client. Half of that goes into copying objects as they grow.
#include "host/client/reply_parser.h"

#include <simdjson.h>

namespace photorig {
namespace {

namespace dom = simdjson::dom;

Json to_json(dom::element value) {
  switch (value.type()) {
    case dom::element_type::OBJECT: {
      const dom::object members(value);
      Json::object_t object;
      object.reserve(members.size());
      for (const auto& [key, member] : members) object.emplace_back(key, to_json(member));
      return Json(std::move(object));
    }
    case dom::element_type::ARRAY: {
      const dom::array items(value);
      Json::array_t list;
      list.reserve(items.size());
      for (const dom::element item : items) list.push_back(to_json(item));
      return Json(std::move(list));
    }
    case dom::element_type::INT64:
      return std::int64_t(value);
    case dom::element_type::UINT64:
      return std::uint64_t(value);
    case dom::element_type::DOUBLE:
      return double(value);
    case dom::element_type::STRING:
      return std::string_view(value);
    case dom::element_type::BOOL:
      return bool(value);
    default:
      return nullptr;
  }
}

}  // namespace

Json parse_reply(const std::string& line) {
  dom::parser parser;
  return to_json(parser.parse(line).value());
}

}  // namespace photorig
