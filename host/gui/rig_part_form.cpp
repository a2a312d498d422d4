#include "host/gui/rig_part_form.h"

#include <QComboBox>
#include <QLineEdit>

#include "host/gui/choices.h"
#include "host/results/wording.h"

namespace photorig::gui {
namespace {

constexpr int kTitleWidth = 170;

class RigChoices final : public Choices {
 public:
  explicit RigChoices(const QString& name) {
    setObjectName(name);
    setSizeAdjustPolicy(AdjustToMinimumContentsLengthWithIcon);
  }
};

QString title_of_key(const std::string& key, const std::string& table) {
  const std::string own = key.starts_with(table + ".") ? key.substr(table.size() + 1) : key;
  // An ending _v is not always the value's unit.
  if (own == "na_per_v") return "Command (nA/V)";
  return qs(display::quantity_of(own).label()).replace("Usb", "USB").replace("ange v", "ange (V)");
}

}  // namespace

RigPartForm::RigPartForm(RigDraft& draft) : draft_(draft) {
  setWidgetResizable(true);
  setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
}

QWidget* RigPartForm::make_row(const QString& title, QLayout* editor, QLabel* help) const {
  QLabel* name = paragraph(title);
  name->setFixedWidth(kTitleWidth);
  name->setAlignment(Qt::AlignTop);
  name->setContentsMargins(0, 4, 0, 0);
  QBoxLayout* right = column({editor, help});
  right->setSpacing(1);
  auto* whole = new QWidget;
  whole->setLayout(row({name, {right, 1}}));
  return whole;
}

QWidget* RigPartForm::make_board_row() {
  auto* kinds = new RigChoices("board kind");
  for (const BoardChoice& each : board_choices()) kinds->addItem(qs(each.title));
  kinds->setPlaceholderText("As the file has it");
  kinds->setCurrentIndex(draft_.board() ? static_cast<int>(*draft_.board()) : -1);
  connect(kinds, &QComboBox::activated, this, [this](int chosen) {
    draft_.choose_board(static_cast<std::size_t>(chosen));
    refill();
  });
  return make_row("Board", row({kinds}),
                  paragraph("Fills in what the wiring pages have for it", "small"));
}

QWidget* RigPartForm::make_device_row() {
  auto* found = new RigChoices("device");
  found->setPlaceholderText(devices_.empty() ? "None was found" : "Choose one");
  for (const FoundDevice& each : devices_) found->addItem((each.port + "  " + each.name).trimmed());
  found->setCurrentIndex(-1);
  connect(found, &QComboBox::activated, this,
          [this](int chosen) { take_device(devices_.at(static_cast<std::size_t>(chosen))); });
  return make_row("Device", row({found}),
                  paragraph("Those that are plugged in. Find devices looks again", "small"));
}

// A port's name changes with the order in which things are plugged in, and a USB identity does not.
void RigPartForm::take_device(const FoundDevice& device) {
  const auto alike = std::ranges::count_if(devices_, [&](const FoundDevice& other) {
    return other.usb_id == device.usb_id &&
           (device.usb_serial.isEmpty() || other.usb_serial == device.usb_serial);
  });
  const bool by_identity = !device.usb_id.isEmpty() && alike == 1;
  draft_.type(table_ + ".port", by_identity ? "" : device.port.toStdString());
  draft_.type(table_ + ".usb_id", by_identity ? device.usb_id.toStdString() : "");
  draft_.type(table_ + ".usb_serial", by_identity ? device.usb_serial.toStdString() : "");
  refill();
}

void RigPartForm::refill() {
  for (const KeyRow& each : rows_) {
    if (each.line != nullptr) each.line->setText(qs(draft_.typed(each.field.key)));
  }
  on_change();
}

QWidget* RigPartForm::make_key_row(const Field& field) {
  const std::string key = field.key;
  const QString text = qs(draft_.typed(key));
  // The amplifier's gain has a default only on a simulated rig.
  const QString usual = key == "response.gain" ? "" : qs(typed_text(field.fallback));
  KeyRow& own = rows_.emplace_back(KeyRow{.field = field, .help = paragraph({}, "small")});
  own.help->setObjectName(qs(key + " help"));
  const auto take = [this, key](const QString& typed) {
    draft_.type(key, typed.toStdString());
    on_change();
  };
  QBoxLayout* editor = row({});
  if (field.type == Field::Type::kFlag || !field.choices.empty()) {
    auto* choices = new RigChoices(qs(key));
    choices->addItem(
        draft_.is_simulated() ? "The bench's" : (usual.isEmpty() ? "" : "Usual: " + usual), "");
    for (const std::string& each :
         field.choices.empty() ? std::vector<std::string>{"false", "true"} : field.choices)
      choices->addItem(qs(each), qs(each));
    if (choices->findData(text) < 0) choices->addItem(text, text);
    choices->setCurrentIndex(choices->findData(text));
    connect(choices, &QComboBox::activated, this, [=] { take(choices->currentData().toString()); });
    editor->addWidget(choices);
  } else {
    QLineEdit* line = own.line = new QLineEdit(text);
    line->setObjectName(qs(key));
    line->setPlaceholderText(usual);
    connect(line, &QLineEdit::textEdited, this, take);
    editor->addWidget(line);
    if (key == "calibration" || key.ends_with(".spectrum")) {
      editor->addWidget(button("Choose…", "choose file", [=, this] {
        choose_file(line, "Choose a file", "Tables and settings (*.csv *.txt *.toml)",
                    [=, this](const QString& path) {
                      draft_.type(key, path.toStdString());
                      refill();
                    });
      }));
    }
  }
  return own.whole = make_row(title_of_key(key, table_), editor, own.help);
}

void RigPartForm::show_part(const std::string& table) {
  table_ = table;
  rows_.clear();
  QBoxLayout* all = column({}, 4);
  if (table == "board") all->addWidget(make_board_row());
  device_row_ = nullptr;
  for (const Field& field : draft_.fields_of(table)) {
    if (field.key == table + ".port") all->addWidget(device_row_ = make_device_row());
    all->addWidget(make_key_row(field));
  }
  all->addStretch(1);
  auto* page = new QWidget;
  page->setLayout(all);
  setWidget(page);
}

void RigPartForm::offer(std::vector<FoundDevice> devices) {
  devices_ = std::move(devices);
  if (device_row_ == nullptr) return;
  QWidget* fresh = make_device_row();
  delete widget()->layout()->replaceWidget(device_row_, fresh);
  delete std::exchange(device_row_, fresh);
  fresh->setVisible(draft_.applies(table_ + ".port"));
}

void RigPartForm::show_errors(const std::map<std::string, std::string>& errors) {
  if (device_row_ != nullptr) device_row_->setVisible(draft_.applies(table_ + ".port"));
  for (const KeyRow& each : rows_) {
    const auto error = errors.find(each.field.key);
    each.whole->setVisible(draft_.applies(each.field.key));
    each.help->setText(qs(error == errors.end() ? each.field.help : error->second));
    set_style(each.help, "role", error == errors.end() ? "small" : "error");
  }
}

}  // namespace photorig::gui
