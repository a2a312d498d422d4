// A figure as a file for a paper. All of these throw InputError if `paper` does not suit it.
#pragma once

#include <QImage>
#include <QString>

#include "host/gui/figure.h"
#include "host/gui/theme.h"
#include "host/results/paper.h"

namespace photorig::gui {

// They take the figure as it is to be viewed, and leave `paper.view` aside.
QImage figure_image(const Figure& figure, const display::Paper& paper,
                    const Theme& theme = themes().front());
// `ending` is svg, pdf, png or csv.
QByteArray figure_file(const Figure& figure, const display::Paper& paper, const QString& ending);

// `path`, and that of the numbers if they go beside it. Also throws if one cannot be written.
QStringList files_of_figure(const QString& path, const display::Paper& paper);
// Those files, whether they exist or not.
void write_figure(const QString& path, const Figure& figure, const display::Paper& paper);

// From its title: "pigment-fit-residuals".
QString name_of_figure(const std::string& title);

}  // namespace photorig::gui
