#include "gui/timeline/picture.hpp"

#include "gui/timeline/canvas.hpp"
#include "proto/atomic_file.hpp"

#include <QBuffer>
#include <QSvgGenerator>

namespace unravel::gui {

Result<> save_picture(const TimelineView& timeline, const ComparisonView& comparison,
                      const std::filesystem::path& path) {
    constexpr int png_scale = 2;
    const QSize upper = timeline.viewport()->size();
    const QSize size(upper.width(), upper.height() + (comparison.isVisible() ? comparison.height() : 0));
    const auto paint_on = [&](QPaintDevice& device) {
        QPainter painter(&device);
        painter.setFont(timeline.font());
        paint_timeline(painter, timeline.scene());
        painter.translate(0, upper.height());
        comparison.paint(painter);
    };
    QBuffer bytes;
    bytes.open(QIODevice::WriteOnly);
    if (path.extension() == ".svg") {
        QSvgGenerator drawing;
        drawing.setOutputDevice(&bytes);
        drawing.setSize(size);
        drawing.setViewBox(QRect({}, size));
        drawing.setResolution(timeline.logicalDpiY());
        drawing.setTitle("unravel");
        paint_on(drawing);
    } else {
        QPixmap image(size * png_scale);
        image.setDevicePixelRatio(png_scale);
        paint_on(image);
        image.save(&bytes, "PNG");
    }
    return write_file(path, {bytes.data().constData(), static_cast<std::size_t>(bytes.size())});
}

} // namespace unravel::gui
