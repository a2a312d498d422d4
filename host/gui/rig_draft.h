// A rig file as it is being filled in: what is typed for each key, part by part.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "host/gui/form_text.h"

namespace photorig::gui {

struct RigPart {
  std::string table;  // as in "wedge" or "leds.uv"
  std::string title;
};

// What a new rig begins with.
struct BoardChoice {
  std::string title;
  std::map<std::string, std::string> typed;
};
const std::vector<BoardChoice>& board_choices();

class RigDraft {
 public:
  RigDraft() { choose_board(0); }
  // Keeps every key, also one that is wrong. Throws InputError if it is no TOML.
  explicit RigDraft(const SourceText& file);

  std::vector<RigPart> parts() const;
  // With their whole keys.
  Fields fields_of(const std::string& table) const;
  // Whether it goes with its part's driver and unit. No other key is shown or written.
  bool applies(const std::string& key) const;
  bool is_used(const std::string& table) const;
  bool is_simulated() const;

  std::string typed(const std::string& key) const;
  void type(const std::string& key, std::string text) { typed_[key] = std::move(text); }
  void choose_board(std::size_t choice);
  // None for a board that is none of the choices.
  std::optional<std::size_t> board() const;
  // `kind` is "leds" or "inputs". Gives the table, with the next free channel. Throws InputError.
  std::string add_signal(const std::string& kind, const std::string& name);
  void remove(const std::string& table);

  // Each key checked by itself.
  FormToml to_toml() const;
  // Why the whole is no rig, and the key at fault if one is. Files are sought in `folder`.
  std::pair<std::string, std::string> refusal(const std::filesystem::path& folder) const;

 private:
  std::vector<std::string> signals_of(const std::string& kind) const;

  std::map<std::string, std::string> typed_;
  std::vector<std::string> signals_;  // their tables, in order
  // From a file: tables without keys, and keys that only the simulator knows, or no one.
  std::vector<std::string> bare_tables_;
  Fields other_fields_;
};

}  // namespace photorig::gui
