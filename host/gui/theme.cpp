#include "host/gui/theme.h"

#include <QApplication>
#include <QEvent>
#include <QPainter>
#include <QStyle>
#include <QToolTip>
#include <QWidget>

#include "protocols/errors.h"

namespace photorig::gui {
namespace {

const Theme* applied = nullptr;

constexpr const char* kStyleSheet = R"(
QFrame[role="card"] { background: @card; border: 1px solid @border; border-radius: 6px; }
QFrame[role="banner"] { background: @card; border: 2px solid @warning; border-radius: 6px; }
QFrame[role="alarm"] { background: @card; border: 2px solid @danger; border-radius: 6px; }
QScrollArea, QScrollArea > QWidget > QWidget#scrolled { background: transparent; border: none; }
QLabel[role="title"] { font-size: 24px; font-weight: bold; }
QLabel[role="heading"] { font-size: 11px; font-weight: bold; color: @faint; }
QLabel[role="reading"] { font-size: 17px; font-weight: bold; }
QLabel[role="figure"] { font-size: 54px; font-weight: bold; }
QLabel[role="small"] { font-size: 11px; color: @faint; }
QLabel[role="faint"] { color: @faint; }
QLabel[role="error"] { font-size: 11px; color: @danger; }
QLabel[tone="good"] { color: @good; }
QLabel[tone="warning"] { color: @warning; }
QLabel[tone="danger"] { color: @danger; }
QPushButton { background: @window; border: 1px solid @border; border-radius: 4px; padding: 4px 9px; }
QPushButton:hover, QPushButton:focus { border-color: @accent; }
QPushButton:pressed, QPushButton:checked { background: @border; border-color: @accent; }
QPushButton[role="primary"] { background: @accent; border-color: @accent; color: @on_accent; font-weight: bold; }
QPushButton[role="primary"]:focus, QPushButton[role="primary"]:hover { border-color: @ink; }
QPushButton:disabled, QPushButton[role="primary"]:disabled { background: transparent; border-color: @grid; color: @disabled; }
QPushButton[role="stop"] { background: @danger; border: none; border-radius: 6px; color: @on_danger; font-size: 20px; font-weight: bold; }
QPushButton[role="stop"]:pressed { background: @border; }
QPushButton::menu-indicator { width: 0; }
QLineEdit { background: @field; border: 1px solid @border; border-radius: 4px; padding: 3px 4px; }
QLineEdit:focus { border-color: @accent; }
QLineEdit[tone="danger"] { border-color: @danger; }
QComboBox QLineEdit { border: none; padding: 0; background: transparent; }
QComboBox[tone="unsent"] { color: @warning; }
QTreeView, QListWidget, QPlainTextEdit { background: @field; border: 1px solid @border; border-radius: 4px; }
QPlainTextEdit[role="caption"] { background: transparent; border: none; color: @ink; font-size: 11px; }
QPlainTextEdit[role="warnings"] { background: transparent; border: 2px solid @warning; color: @warning; font-size: 11px; }
QTableView { background: @field; border: 1px solid @border; border-radius: 4px; font-size: 11px; }
QTableCornerButton::section { background: @card; border: none; }
QListWidget::item { padding: 2px; }
QTreeView::item { padding: 2px 0; }
QTreeView::indicator { width: 10px; height: 10px; border: 1px solid @faint; border-radius: 3px; background: @field; }
QTreeView::indicator:checked { background: @accent; border-color: @accent; }
QHeaderView::section { background: @card; color: @faint; border: none; border-bottom: 1px solid @border; padding: 3px; }
QTabBar::tab { background: transparent; color: @faint; border: none; border-bottom: 2px solid transparent; padding: 5px 8px; }
QTabBar::tab:selected { color: @ink; border-bottom-color: @accent; }
QTabWidget::pane { border: none; }
QProgressBar { background: @grid; border: none; border-radius: 4px; }
QProgressBar::chunk { background: @accent; border-radius: 4px; }
QScrollBar { background: transparent; border: none; }
QScrollBar:vertical { width: 9px; }
QScrollBar:horizontal { height: 9px; }
QScrollBar::handle { background: @border; border-radius: 4px; min-width: 24px; min-height: 24px; }
QScrollBar::handle:vertical { min-width: 0; }
QScrollBar::handle:horizontal { min-height: 0; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
QSplitter::handle { background: @window; }
QMenuBar { background: @window; border: none; }
QMenuBar::item:selected { background: @border; }
QToolTip { background: @card; color: @ink; border: 1px solid @border; padding: 3px; }
)";

QColor blend(const QColor& a, const QColor& b, float share_of_a) {
  const auto mix = [&](float x, float y) { return share_of_a * x + (1 - share_of_a) * y; };
  return QColor::fromRgbF(mix(a.redF(), b.redF()), mix(a.greenF(), b.greenF()),
                          mix(a.blueF(), b.blueF()));
}

QColor disabled_ink(const Theme& theme) { return blend(theme.faint, theme.card, 0.6F); }

QString style_sheet(const Theme& theme) {
  QString sheet = kStyleSheet;
  for (const auto& [name, colour] :
       std::initializer_list<std::pair<const char*, QColor>>{{"@window", theme.window},
                                                             {"@card", theme.card},
                                                             {"@field", theme.field},
                                                             {"@border", theme.border},
                                                             {"@grid", theme.grid},
                                                             {"@ink", theme.ink},
                                                             {"@faint", theme.faint},
                                                             {"@accent", theme.accent},
                                                             {"@on_accent", theme.on_accent},
                                                             {"@good", theme.good},
                                                             {"@warning", theme.warning},
                                                             {"@danger", theme.danger},
                                                             {"@on_danger", theme.on_danger},
                                                             {"@disabled", disabled_ink(theme)}}) {
    sheet.replace(name, colour.name());
  }
  return sheet;
}

QPalette palette_of(const Theme& theme) {
  QPalette palette(theme.card, theme.window);
  for (const auto role : {QPalette::WindowText, QPalette::Text, QPalette::ButtonText,
                          QPalette::ToolTipText, QPalette::HighlightedText}) {
    palette.setColor(role, theme.ink);
    palette.setColor(QPalette::Disabled, role, disabled_ink(theme));
  }
  palette.setColor(QPalette::Base, theme.field);
  palette.setColor(QPalette::AlternateBase, theme.card);
  palette.setColor(QPalette::ToolTipBase, theme.card);
  palette.setColor(QPalette::PlaceholderText, disabled_ink(theme));
  palette.setColor(QPalette::Highlight, blend(theme.accent, theme.card, 0.3F));
  palette.setColor(QPalette::Link, theme.accent);
  return palette;
}

// Lies over a whole window like a darkroom filter. The palette alone would leave Qt's icons and
// bevels their own colours.
class Safelight final : public QWidget {
 public:
  static constexpr const char* kName = "safelight";

  explicit Safelight(QWidget* window) : QWidget(window) {
    setObjectName(kName);
    setAttribute(Qt::WA_TransparentForMouseEvents);
    window->installEventFilter(this);
    cover();
    show();
  }

 private:
  void cover() {
    setGeometry(parentWidget()->rect());
    raise();
  }

  bool eventFilter(QObject* /*window*/, QEvent* event) override {
    const QEvent::Type type = event->type();
    if (type == QEvent::Resize || type == QEvent::ChildPolished || type == QEvent::LayoutRequest) {
      cover();
    }
    return false;
  }

  void paintEvent(QPaintEvent* /*event*/) override {
    QPainter painter(this);
    painter.setCompositionMode(QPainter::CompositionMode_Darken);
    painter.fillRect(rect(), QColor(200, 0, 0));
  }
};

void fit_safelight(QWidget* window) {
  auto* present = window->findChild<QWidget*>(Safelight::kName, Qt::FindDirectChildrenOnly);
  if (!current_theme().red) {
    delete present;
  } else if (present == nullptr) {
    new Safelight(window);
  }
}

// Dialogs, menus and tool tips are windows too.
class WindowWatch final : public QObject {
 public:
  using QObject::QObject;

 private:
  bool eventFilter(QObject* object, QEvent* event) override {
    if (event->type() == QEvent::Show && object->isWidgetType()) {
      if (auto* widget = static_cast<QWidget*>(object); widget->isWindow()) fit_safelight(widget);
    }
    return false;
  }
};

QCursor red_pointer(const Theme& theme) {
  QPixmap picture(24, 24);
  picture.fill(Qt::transparent);
  QPainter painter(&picture);
  painter.setRenderHint(QPainter::Antialiasing);
  painter.setBrush(theme.ink);
  painter.drawPolygon(QPolygon({{1, 1}, {1, 20}, {6, 15}, {14, 15}}));
  painter.end();
  return QCursor(picture, 1, 1);
}

}  // namespace

// The curves' colours are Okabe and Ito's, which stay apart in the common kinds of colour
// blindness.
const std::array<Theme, 3>& themes() {
  // clang-format off
  static const std::array<Theme, 3> all = {{
      {.name = "light", .window = 0xeef0f3, .card = 0xffffff, .field = 0xffffff, .border = 0xc9ced6,
       .grid = 0xe8eaee, .ink = 0x1b1f24, .faint = 0x5d6672, .accent = 0x0072b2,
       .on_accent = 0xffffff, .good = 0x007a5a, .warning = 0xa86200, .danger = 0xc62828,
       .on_danger = 0xffffff,
       .curves = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x555555, 0x8c7d00}},
      {.name = "dark", .window = 0x14171c, .card = 0x1d2128, .field = 0x12151a, .border = 0x38404b,
       .grid = 0x2a3039, .ink = 0xdde2e8, .faint = 0x939dab, .accent = 0x56b4e9,
       .on_accent = 0x0b1620, .good = 0x3cc79b, .warning = 0xe6b000, .danger = 0xf0564f,
       .on_danger = 0x1a0505,
       .curves = {0x56b4e9, 0xe69f00, 0x19b98b, 0xcc79a7, 0xf0e442, 0xe0701e, 0xb0b0b0, 0x2f86d0}},
      {.name = "red", .window = Qt::black, .card = 0x0c0000, .field = Qt::black, .border = 0x440000,
       .grid = 0x260000, .ink = 0xc00000, .faint = 0x980000, .accent = 0xa00000,
       .on_accent = Qt::black, .good = 0x980000, .warning = 0xc80000, .danger = 0xc80000,
       .on_danger = Qt::black,
       .curves = {0xc80000, 0x8c0000, 0xb00000, 0x780000, 0xc80000, 0x8c0000, 0xb00000, 0x780000},
       .red = true}}};
  // clang-format on
  return all;
}

const Theme& theme_named(std::string_view name) {
  for (const Theme& theme : themes()) {
    if (theme.name == name) return theme;
  }
  throw InputError("--theme must be light, dark or red, not " + std::string(name));
}

const Theme& current_theme() { return applied != nullptr ? *applied : themes().front(); }

void apply_theme(const Theme& theme) {
  applied = &theme;
  if (qApp->findChild<QObject*>("window watch", Qt::FindDirectChildrenOnly) == nullptr) {
    // The desktop's own dialogs would not follow the theme.
    QApplication::setAttribute(Qt::AA_DontUseNativeDialogs);
    QApplication::setStyle("Fusion");
    QFont font = QApplication::font();
    font.setPixelSize(12);
    QApplication::setFont(font);
    auto* watch = new WindowWatch(qApp);
    watch->setObjectName("window watch");
    qApp->installEventFilter(watch);
  }
  // Widgets under a style sheet keep the palette that they had when it was set.
  qApp->setStyleSheet({});
  QApplication::setPalette(palette_of(theme));
  QToolTip::setPalette(palette_of(theme));
  qApp->setStyleSheet(style_sheet(theme));
  QApplication::restoreOverrideCursor();
  if (theme.red) QApplication::setOverrideCursor(red_pointer(theme));
  for (QWidget* window : QApplication::topLevelWidgets()) {
    if (window->isVisible()) fit_safelight(window);
  }
}

}  // namespace photorig::gui
