#include "host/gui/paper_dialog.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QDialog>
#include <QFileInfo>
#include <QGridLayout>
#include <QLineEdit>
#include <QTimer>

#include "host/gui/figure_file.h"
#include "host/gui/widgets.h"
#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig::gui {
namespace {

using display::AxisChoice;
using display::Paper;

constexpr QSize kPreviewSize(560, 380);
constexpr int kTypingPauseMs = 200;

class PaperDialog final : public QDialog {
 public:
  PaperDialog(QWidget* parent, Figure figure, const Paper& paper)
      : QDialog(parent), figure_(std::move(figure)) {
    setObjectName("paper");
    setWindowTitle("Save for a paper");
    pause_.setSingleShot(true);
    connect(&pause_, &QTimer::timeout, this, [this] { show_preview(); });
    const auto size_field = [this](const char* name, double otherwise) {
      return field(name, remembered(QString("paper/") + name, otherwise).toString(), 60);
    };
    width_ = size_field("width_mm", paper.width_mm);
    height_ = size_field("height_mm", paper.height_mm);
    text_ = size_field("text_pt", paper.text_pt);
    heading_ = field("heading", {});
    heading_->setPlaceholderText("the cell's name; a space for none");
    legend_ = tick("Legend", paper.legend);
    grid_ = tick("Grid", paper.grid);
    csv_ = tick("Numbers beside it, as CSV", paper.csv);
    format_->setObjectName("format");
    format_->addItems({"SVG", "PDF", "PNG"});
    format_->setCurrentText(remembered("paper/format"));

    auto* axes = new QGridLayout;
    axes->addWidget(label("Label", "small"), 0, 1);
    axes->addWidget(label("From", "small"), 0, 2);
    axes->addWidget(label("To", "small"), 0, 3);
    add_axis(*axes, "Across", figure_.x, paper.x);
    for (std::size_t i = 0; i < figure_.panels.size(); ++i) {
      add_axis(*axes, figure_.panels.size() > 1 ? QString("Panel %1").arg(i + 1) : "Up",
               figure_.panels[i].y, i < paper.y.size() ? paper.y[i] : AxisChoice());
    }
    preview_->setFixedSize(kPreviewSize);
    preview_->setAlignment(Qt::AlignCenter);
    fault_->setObjectName("paper fault");
    QPushButton* save = button("Save…", "save figure", [this] { choose_path(); });
    save->setProperty("role", "primary");
    save->setDefault(true);
    QLayout* form =
        column({row({label("Size"),
                     width_,
                     label("by"),
                     height_,
                     label("mm, text"),
                     text_,
                     label("pt"),
                     {}}),
                row({label("Heading"), {heading_, 1}}),
                axes,
                row({legend_, grid_, csv_, {}}),
                fault_,
                {},
                row({format_, {}, button("Cancel", "cancel", [this] { reject(); }), save})});
    setLayout(row({form, preview_}, 10));
    show_preview();
  }

 private:
  struct AxisFields {
    QString name;
    QLineEdit* label;
    QLineEdit* from;
    QLineEdit* to;
  };

  QLineEdit* field(const QString& name, const QString& text, int width = 0) {
    auto* made = new QLineEdit(text);
    made->setObjectName(name);
    if (width > 0) made->setFixedWidth(width);
    made->setCursorPosition(0);
    connect(made, &QLineEdit::textChanged, this, [this] { pause_.start(kTypingPauseMs); });
    return made;
  }

  // An empty check box cannot be seen in red.
  QPushButton* tick(const QString& text, bool on) {
    QPushButton* made = button(text, "", nullptr);
    made->setAutoDefault(false);
    made->setCheckable(true);
    made->setChecked(on);
    connect(made, &QPushButton::toggled, this, [this] { pause_.start(0); });
    return made;
  }

  void add_axis(QGridLayout& grid, const QString& name, const Axis& axis,
                const AxisChoice& choice) {
    const auto end = [&](const char* which, double Span::* member) {
      QLineEdit* made = field(
          name + which, choice.span ? QString::number((*choice.span).*member, 'g', 8) : "", 80);
      made->setPlaceholderText("auto");
      return made;
    };
    const AxisFields& fields =
        axes_.emplace_back(AxisFields{name, field(name + " label", qs(axis.label), 190),
                                      end(" from", &Span::from), end(" to", &Span::to)});
    const int line = grid.rowCount();
    grid.addWidget(label(name), line, 0);
    grid.addWidget(fields.label, line, 1);
    grid.addWidget(fields.from, line, 2);
    grid.addWidget(fields.to, line, 3);
  }

  // Throws InputError.
  Paper chosen() const {
    const auto text_of = [](const QLineEdit* line) { return line->text().trimmed().toStdString(); };
    const auto number = [&](const QLineEdit* line, const char* what, Span allowed) {
      const double value = parse_number(text_of(line)).value_or(NAN);
      if (value >= allowed.from && value <= allowed.to) return value;
      throw InputError(
          fmt::format("{} must be a number from {:g} to {:g}", what, allowed.from, allowed.to));
    };
    Paper paper{.width_mm = number(width_, "The width", Paper::kSizesMm),
                .height_mm = number(height_, "The height", Paper::kSizesMm),
                .text_pt = number(text_, "The text's size", Paper::kTextSizesPt),
                .legend = legend_->isChecked(),
                .grid = grid_->isChecked(),
                .csv = csv_->isChecked()};
    if (!heading_->text().isEmpty()) paper.heading = text_of(heading_);
    for (const AxisFields& fields : axes_) {
      AxisChoice& choice = &fields == &axes_.front() ? paper.x : paper.y.emplace_back();
      choice.label = text_of(fields.label);
      if (text_of(fields.from).empty() && text_of(fields.to).empty()) continue;
      choice.span = display::span_from(text_of(fields.from), text_of(fields.to),
                                       fields.name.toStdString() + ": the range");
    }
    return paper;
  }

  // Whether it could be drawn. In the window's theme, since a white page would dazzle in the dark.
  bool show_preview() {
    try {
      Paper paper = chosen();
      paper.dpi = 25.4 * devicePixelRatioF() *
                  std::min((kPreviewSize.width() - 2) / paper.width_mm,
                           (kPreviewSize.height() - 2) / paper.height_mm);
      QPixmap picture = QPixmap::fromImage(figure_image(figure_, paper, current_theme()));
      picture.setDevicePixelRatio(devicePixelRatioF());
      preview_->setPixmap(picture);
      fault_->clear();
      return true;
    } catch (const InputError& error) {
      fault_->setText(error.what());
      return false;
    }
  }

  void choose_path() {
    if (!show_preview()) return;
    const QString name = name_of_figure(figure_.title) + "." + format_->currentText().toLower();
    choose_new_file(this, "Save the figure", name, [this](const QString& path) { save(path); });
  }

  // The picture's own name has been asked about already.
  void save(const QString& path, bool may_replace_numbers = false) {
    try {
      const Paper paper = chosen();
      const QStringList files = files_of_figure(path, paper);
      if (files.size() > 1 && !may_replace_numbers && QFileInfo::exists(files.back())) {
        return ask(this, files.back() + " exists.",
                   {{"Replace it too", [this, path] { save(path, true); }}});
      }
      write_figure(path, figure_, paper);
    } catch (const std::exception& error) {
      return fault_->setText(error.what());
    }
    for (const QLineEdit* each : {width_, height_, text_})
      remember("paper/" + each->objectName(), each->text());
    remember("paper/format", format_->currentText());
    // The dialog that has called this is one of its children, and has yet to finish.
    QTimer::singleShot(0, this, &QDialog::accept);
  }

  Figure figure_;
  QTimer pause_;
  QLineEdit* width_ = nullptr;
  QLineEdit* height_ = nullptr;
  QLineEdit* text_ = nullptr;
  QLineEdit* heading_ = nullptr;
  std::vector<AxisFields> axes_;  // the horizontal one first
  QPushButton* legend_ = nullptr;
  QPushButton* grid_ = nullptr;
  QPushButton* csv_ = nullptr;
  QComboBox* format_ = new QComboBox;
  QLabel* preview_ = new QLabel;
  QLabel* fault_ = paragraph({}, "error");
};

}  // namespace

void show_paper_dialog(QWidget* parent, Figure figure, const Paper& paper) {
  show_beside(new PaperDialog(parent, std::move(figure), paper));
}

}  // namespace photorig::gui
