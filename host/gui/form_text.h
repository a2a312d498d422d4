// Between what is typed in a form and an experiment's TOML.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/methods/method.h"

namespace photorig::gui {

struct FormText {
  const Method* kind = nullptr;
  std::map<std::string, std::string> typed;  // by key; an empty one is left to its default
};

struct FormToml {
  std::string text;
  std::map<std::string, std::string> errors;  // by key
};

// Numbers apart by spaces or ", ", and runs such as "320 to 620 by 20". Throws InputError.
std::vector<double> parse_numbers(const std::string& typed);
// Throws InputError unless it is one number.
double parse_one_number(const std::string& typed);

std::string typed_text(const SettingValue& value);

// A field such as "backgrounds.*" is one line of the form: "uv = 0.1, green = 0.02". For it this is
// "backgrounds.", and for any other field empty.
std::string table_of_names(const Field& field);
// That of the field which holds a file's `key`.
std::string form_key(const Method& kind, const std::string& key);

// The lines for one field, or else its error.
FormToml field_toml(const Field& field, const std::string& typed);
// Checks each key by itself.
FormToml to_toml(const FormText& form);
// Throws InputError for a file that no form can hold. Required keys may be missing.
FormText from_toml(const SourceText& source);

// A refusal "name:line: cause" of `toml` as that line's key and the cause. The key is empty if the
// refusal names no line.
std::pair<std::string, std::string> place_refusal(const std::string& refusal,
                                                  const std::string& name, const std::string& toml);

// What a form holds at first: a short experiment that suits the presets, if there is one.
FormText starting_point(const Method& kind);

}  // namespace photorig::gui
