// What each thread is doing between its events.
#include "gui/timeline/canvas.hpp"

namespace unravel::gui {

namespace {

using replay::Activity;

/// Deeper nesting is left to the Threads dock.
constexpr std::size_t most_tracks = 3;

class BandPainter {
public:
    BandPainter(Canvas& canvas, const QRectF& lane)
        : canvas_(canvas), scene_(canvas.scene), theme_(canvas.theme), lane_(lane) {}

    void paint(const replay::Lane& lane, Activity activity) {
        const std::vector<replay::Track>& tracks = lane.tracks_of(activity);
        const EventIndex end = scene_.end_visible();
        for (std::size_t depth = 0; depth < std::min(tracks.size(), most_tracks); ++depth) {
            const replay::Track& track = tracks[depth];
            for (auto span = std::ranges::lower_bound(track, scene_.first_visible(), {}, &replay::Span::last);
                 span != track.end() && span->first < end;) {
                paint_span(*span, activity, static_cast<double>(depth));
                const EventIndex resume = canvas_.skip(span->first, Canvas::finest_detail);
                span = std::ranges::lower_bound(std::next(span), track.end(), resume, {}, &replay::Span::last);
            }
        }
    }

private:
    QRectF extent_of(const replay::Span& span, Activity activity) const {
        const bool never_ends =
            span.last == canvas_.trace.size() || canvas_.trace.site(span.last).attempt == trace::Attempt::Blocked;
        const double column = canvas_.geometry.column();
        // A visit takes in its first and last events, and the wait before it stops where it starts.
        const double before = activity == Activity::Inside || activity == Activity::Wanting ? 0
                              : activity == Activity::Blocked                               ? column
                                                                                            : column / 2;
        const double after = activity == Activity::Inside ? column : activity == Activity::Wanting ? 0 : column / 2;
        const double left = std::max(scene_.left_of(span.first) + before, canvas_.area.left() - 10);
        const double right = never_ends ? canvas_.area.right() + 10
                                        : std::min(scene_.left_of(span.last) + after, canvas_.area.right() + 10);
        return {left, lane_.top() + 2, std::max(right - left, Canvas::finest_detail), lane_.height() - 4};
    }

    void paint_span(const replay::Span& span, Activity activity, double depth) {
        QRectF box = extent_of(span, activity);
        QPainter& painter = canvas_.painter;
        const double axis = scene_.centre_of(span.first).y();
        if (activity == Activity::Holding) {
            const QRectF bar(box.left(), lane_.bottom() - 5 - 4 * depth, box.width(), 3);
            const bool is_lit = scene_.hovered &&
                                canvas_.trace.event(*scene_.hovered).address == canvas_.trace.event(span.first).address;
            fill_tall(box, wash(theme_.synchronisation, is_lit ? 80 : 14));
            painter.fillRect(bar, theme_.synchronisation);
        } else if (activity == Activity::Buffering) {
            painter.fillRect(QRectF(box.left(),
                                    axis - 2.5 +
                                        (depth == 1   ? 6
                                         : depth == 2 ? -6
                                                      : 0),
                                    box.width(), 5),
                             wash(theme_.write, 130));
        } else if (activity == Activity::Blocked) {
            const QRectF bar(box.left(), axis - 5, box.width(), 10);
            const bool is_stuck = canvas_.trace.site(span.last).attempt == trace::Attempt::Blocked;
            painter.fillRect(bar, wash(is_stuck ? theme_.bad : theme_.ink, 22));
            if (box.width() > 2 * Canvas::finest_detail)
                painter.fillRect(bar, QBrush(wash(is_stuck ? theme_.bad : theme_.ink, 110), Qt::BDiagPattern));
        } else {
            paint_visit(box, activity == Activity::Wanting, scene_.run->lanes->clashes().contains(span.first));
        }
    }

    /// Qt hands a fill of about 100 pixel rows to its thread pool, which for a thin box costs far more than the fill.
    void fill_tall(const QRectF& box, const QColor& colour) {
        constexpr int slice = 40;
        const QRect whole = box.toRect();
        for (int top = whole.top(); top <= whole.bottom(); top += slice)
            canvas_.painter.fillRect(QRect(whole.left(), top, whole.width(), slice) & whole, colour);
    }

    void paint_visit(const QRectF& box, bool only_wants, bool clashes) {
        const QColor colour = clashes ? theme_.bad : theme_.good;
        if (box.width() <= 4 * Canvas::finest_detail) {
            fill_tall(box, wash(colour, only_wants ? 30 : 90));
            return;
        }
        canvas_.painter.setPen(QPen(colour, clashes ? 2 : 1, only_wants ? Qt::DashLine : Qt::SolidLine));
        canvas_.painter.setBrush(only_wants ? QBrush() : QBrush(wash(colour, 44)));
        canvas_.painter.drawRoundedRect(box, 4, 4);
    }

    Canvas& canvas_;
    const Scene& scene_;
    const Theme& theme_;
    QRectF lane_;
};

} // namespace

void paint_bands(Canvas& canvas) {
    canvas.for_each_row([&](ThreadId thread, const QRectF& lane) {
        BandPainter painter(canvas, lane);
        for (const Activity activity :
             {Activity::Wanting, Activity::Inside, Activity::Holding, Activity::Blocked, Activity::Buffering})
            painter.paint((*canvas.scene.run->lanes)[thread], activity);
    });
    if (const auto cursor = canvas.scene.cursor) {
        const double width = std::max(canvas.geometry.column(), Canvas::finest_detail);
        canvas.painter.fillRect(
            QRectF(canvas.scene.centre_of(*cursor).x() - width / 2, canvas.area.top(), width, canvas.area.height()),
            canvas.theme.cursor_wash);
    }
}

} // namespace unravel::gui
