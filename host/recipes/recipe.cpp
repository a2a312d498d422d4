#include "host/recipes/recipe.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "host/recipes/recipe_fields.h"
#include "host/recipes/shipped.h"

namespace photorig {
namespace {

constexpr std::size_t kMostSteps = 100;
constexpr std::size_t kLongestName = 100;
constexpr int kDeepestNesting = 4;

// Numbers come out in their shortest form, as a person would have written them.
std::string toml_text(const toml::node& node) {
  if (const auto* number = node.as_floating_point()) return fmt::format("{}", number->get());
  if (const auto* list = node.as_array()) {
    std::vector<std::string> items;
    for (const toml::node& item : *list) items.push_back(toml_text(item));
    return fmt::format("[{}]", fmt::join(items, ", "));
  }
  if (node.is_table()) return "{}";  // an empty one, or one in a list, which no key takes
  std::ostringstream text;
  text << toml::toml_formatter(node, toml::format_flags::allow_unicode_strings);
  return text.str();
}

std::string toml_key(const std::string& key) {
  const auto is_bare = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter == '-';
  };
  return !key.empty() && std::ranges::all_of(key, is_bare) ? key : toml_text(toml::value(key));
}

struct KeyLine {
  toml::source_position at;
  std::string text;
};

void add_lines(const toml::table& table, const std::string& prefix, std::vector<KeyLine>& lines) {
  const Fields of_step = prefix.empty() ? recipe_step_fields() : Fields();
  for (const auto& [key, node] : table) {
    if (std::ranges::count(of_step, std::string(key.str()), &Field::key) > 0) continue;
    const std::string name = prefix + toml_key(std::string(key.str()));
    if (node.is_table() && !node.as_table()->empty()) {
      add_lines(*node.as_table(), name + ".", lines);
    } else {
      lines.push_back({key.source().begin, fmt::format("{} = {}\n", name, toml_text(node))});
    }
  }
}

Recipe parse_nested(const SourceText& source, int depth);

class RecipeReader {
 public:
  RecipeReader(const SourceText& source, int depth) : source_(source), depth_(depth) {}

  Recipe read() {
    Document heading = parse_document(source_);
    heading.extract("experiments");
    Fields fields = recipe_fields();
    // Named only so that a misspelt [[experiments]] is answered with the right word.
    fields.push_back(Field::text("experiments", ""));
    const Settings settings(std::move(heading), fields);
    recipe_.name = settings.has("name") ? settings.text("name")
                                        : std::filesystem::path(source_.name).stem().string();
    if (recipe_.name.empty() || recipe_.name.size() > kLongestName ||
        recipe_.name.find_first_of("/\n") != std::string::npos) {
      settings.refuse({"name"}, fmt::format("name must be one line of up to {} bytes, without a /",
                                            kLongestName));
    }
    const toml::table file = toml::parse(source_.text);
    const toml::node& steps = *file.get("experiments");
    if (!steps.is_array_of_tables()) {
      refuse(steps, "a recipe needs at least one experiment, each under a line [[experiments]]");
    }
    for (const toml::node& step : *steps.as_array()) add_step(*step.as_table());
    return std::move(recipe_);
  }

 private:
  std::string place(const toml::source_position& at) const {
    return fmt::format("{}:{}", source_.name, at.line);
  }

  [[noreturn]] void refuse(const toml::node& node, std::string_view cause) const {
    throw InputError(fmt::format("{}: {}", place(node.source().begin), cause));
  }

  bool flag(const toml::table& table, const char* key) const {
    const toml::node* node = table.get(key);
    if (node == nullptr) return false;
    if (!node->is_boolean())
      refuse(*node, fmt::format("{} must be true or false, without quotes", key));
    return node->as_boolean()->get();
  }

  void add_step(const toml::table& table) {
    RecipeStep step{.place = place(table.source().begin),
                    .instead = flag(table, "instead"),
                    .is_optional = flag(table, "optional")};
    if (step.instead && recipe_.steps.empty()) {
      refuse(*table.get("instead"), "instead needs an experiment before it, to stand in for");
    }
    std::vector<KeyLine> lines;
    add_lines(table, "", lines);
    if (table.contains("file") && !table.contains("protocol")) {
      if (lines.size() > 1) {
        refuse(table,
               "a step with file and no protocol names an experiment's file, and takes no keys of "
               "its own");
      }
      add_file(*table.get("file"), std::move(step));
    } else {
      std::ranges::sort(lines, [](const KeyLine& a, const KeyLine& b) { return a.at < b.at; });
      for (const KeyLine& line : lines) {
        step.source.text += line.text;
        step.line_places.push_back(place(line.at));
      }
      // The file that an experiment names is looked for in the folder of the experiment's name.
      step.source.name =
          table.contains("file")
              ? step.place
              : fmt::format("{}: {:.100}", recipe_.name, table["protocol"].value_or("experiment"));
      recipe_.steps.push_back(std::move(step));
    }
    if (recipe_.steps.size() > kMostSteps) {
      refuse(table, fmt::format("a recipe may have at most {} experiments", kMostSteps));
    }
  }

  void add_file(const toml::node& file, RecipeStep step) {
    if (!file.is_string()) refuse(file, "file must be text in quotes");
    const std::string& given = file.as_string()->get();
    const std::filesystem::path beside = std::filesystem::path(source_.name).parent_path() / given;
    std::error_code unreadable;
    const std::optional<SourceText> shipped = shipped_recipe(given);
    try {
      step.source = shipped && !is_regular_file(beside, unreadable) ? *shipped
                                                                    : read_experiments_file(beside);
    } catch (const InputError& error) {
      refuse(file, fmt::format("file: {}", error.what()));
    }
    if (!is_recipe(step.source)) return recipe_.steps.push_back(std::move(step));
    if (step.instead || step.is_optional) {
      refuse(file, "instead and optional are for one experiment, and this file is a recipe");
    }
    if (depth_ == kDeepestNesting) {
      refuse(file, fmt::format("recipes may be nested at most {} deep. Does one name itself?",
                               kDeepestNesting));
    }
    std::ranges::move(parse_nested(step.source, depth_ + 1).steps,
                      std::back_inserter(recipe_.steps));
  }

  const SourceText& source_;
  int depth_;
  Recipe recipe_;
};

Recipe parse_nested(const SourceText& source, int depth) {
  return RecipeReader(shipped_recipe(trimmed(source.text)).value_or(source), depth).read();
}

// An error begins "NAME:LINE: " or "NAME: ", if it is about the text of that name.
std::pair<std::size_t, std::string_view> line_and_cause(std::string_view text,
                                                        const std::string& name) {
  if (!text.starts_with(name + ":")) return {0, text};
  text.remove_prefix(name.size() + 1);
  std::size_t line = 0;
  std::from_chars(text.data(), text.data() + text.size(), line);
  return {line, text.substr(text.find(' ') + 1)};
}

}  // namespace

InputError RecipeStep::in_recipe(const InputError& error) const {
  const auto [line, cause] = line_and_cause(error.what(), source.name);
  const bool is_in_own_file = line_places.empty() && !source.text.empty();
  const std::string& where =
      line >= 1 && line <= line_places.size() ? line_places[line - 1] : place;
  return InputError(fmt::format("{}: {}", where, is_in_own_file ? error.what() : cause));
}

std::string RecipeStep::cause_of(const InputError& error) const {
  return std::string(line_and_cause(error.what(), source.name).second);
}

bool is_recipe(const SourceText& source) {
  if (shipped_recipe(trimmed(source.text))) return true;
  try {
    const Document document = parse_document(source);
    return !document.has("protocol") &&
           (document.has("experiments") || document.has_table("experiments"));
  } catch (const InputError&) {
    return false;  // reading it as an experiment says what is wrong
  }
}

Recipe parse_recipe(const SourceText& source) { return parse_nested(source, 1); }

}  // namespace photorig
