// The events, their labels, and the counts of folded loops.
#include "gui/model/text.hpp"
#include "gui/timeline/canvas.hpp"
#include "gui/timeline/markers.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/variable_path.hpp"

#include <cmath>

namespace unravel::gui {

namespace {

constexpr double narrowest_labelled_column = 22;
/// Below this a shape cannot be told from another.
constexpr double narrowest_shaped_column = 8;

class LanePainter {
public:
    LanePainter(Canvas& canvas, ThreadId thread) : canvas_(canvas), scene_(canvas.scene), thread_(thread) {
        const auto& events = (*scene_.run->lanes)[thread].events;
        const auto end = std::ranges::lower_bound(events, scene_.end_visible());
        for (auto at = std::ranges::lower_bound(events, scene_.first_visible()); at != end;) {
            const bool is_shown = scene_.columns.contains(*at);
            if (is_shown)
                shown_.push_back(*at);
            at = std::lower_bound(std::next(at), end, canvas.skip(*at, is_shown ? Canvas::finest_detail : 0));
        }
    }

    void paint() {
        const double column = canvas_.geometry.column();
        for (const EventIndex index : shown_) {
            const QPointF centre = scene_.centre_of(index);
            // What has not happened yet at the cursor is paler.
            const bool is_ahead = scene_.cursor && index > *scene_.cursor;
            const trace::Site& site = canvas_.trace.site(index);
            if (column < narrowest_shaped_column) {
                const double width = std::max(column - 1, Canvas::finest_detail);
                const double reach = site.kind == trace::Kind::Read ? 4 : 7;
                canvas_.painter.fillRect(QRectF(centre.x() - width / 2, centre.y() - reach, width, 2 * reach).toRect(),
                                         wash(canvas_.theme.of(site), is_ahead ? 160 : 255));
                continue;
            }
            canvas_.painter.setOpacity(is_ahead ? 0.62 : 1);
            draw_marker(canvas_.painter, canvas_.theme, site, centre, std::min(Canvas::marker_radius, column * 0.4));
            paint_loop(index);
        }
        canvas_.painter.setOpacity(1);
        paint_labels();
    }

private:
    bool stands_out(EventIndex index) const {
        return index == scene_.cursor || is_changed(index) ||
               (scene_.pair && (index == scene_.pair->first || index == scene_.pair->second));
    }

    bool is_changed(EventIndex index) const { return std::ranges::binary_search(scene_.changed, index); }

    /// A frame around one iteration.
    void paint_loop(EventIndex index) {
        const replay::Fold* loop = scene_.columns.loop_at(index);
        if (loop == nullptr || index + 1 != loop->first + loop->length)
            return;
        const QPointF corner(Canvas::marker_radius + 4, Canvas::marker_radius + 3);
        const QRectF box(scene_.centre_of(loop->first) - corner, scene_.centre_of(index) + corner);
        canvas_.painter.setPen(QPen(canvas_.theme.faint_ink, 1));
        canvas_.painter.setBrush(Qt::NoBrush);
        canvas_.painter.drawRoundedRect(box, corner.y(), corner.y());
        if (canvas_.geometry.column() < narrowest_labelled_column)
            return;
        const QString count = QString::fromUtf8("×%L1").arg(loop->repeats);
        const QRectF place(box.right() + 1, box.top() + 1, canvas_.width_of(count, true), box.height() - 2);
        canvas_.painter.fillRect(place, wash(canvas_.theme.paper, 215));
        canvas_.draw_text(place, Qt::AlignLeft, count, canvas_.theme.ink, true);
    }

    /// Those that stand out come first, and show at any zoom. Then the short ones, so that a long one crowds out none.
    void paint_labels() {
        std::vector<std::tuple<double, EventIndex, QString>> labels;
        const auto add = [&](EventIndex index) {
            const QString text = to_qt(replay::label_of(canvas_.trace, index));
            if (canvas_.is_in_view(index) && (stands_out(index) || !replay::is_bookkeeping(canvas_.trace, index)))
                labels.emplace_back(stands_out(index) ? 0 : canvas_.width_of(text), index, text);
        };
        if (canvas_.geometry.column() >= narrowest_labelled_column)
            std::ranges::for_each(shown_, add);
        else if (scene_.pair)
            for (const EventIndex index : {scene_.pair->first, scene_.pair->second})
                if (canvas_.trace.event(index).thread == thread_)
                    add(index);
        std::ranges::sort(labels);
        std::vector<QRectF> taken;
        for (const auto& [rank, index, text] : labels) {
            const auto box = free_place(index, canvas_.width_of(text, stands_out(index)), taken);
            if (!box)
                continue;
            taken.push_back(*box);
            canvas_.painter.setPen(Qt::NoPen);
            canvas_.painter.setBrush(is_changed(index) ? wash(canvas_.theme.cause, 120)
                                                       : wash(canvas_.theme.paper, 150));
            canvas_.painter.drawRoundedRect(box->adjusted(-2, 1, 2, -1), 3, 3);
            canvas_.draw_text(*box, Qt::AlignHCenter, text,
                              scene_.cursor && index > *scene_.cursor ? canvas_.theme.faint_ink : canvas_.theme.ink,
                              stands_out(index));
        }
    }

    /// Above or below the marker, and narrower than the label if it has to be.
    std::optional<QRectF> free_place(EventIndex index, double whole, const std::vector<QRectF>& taken) const {
        constexpr double widest = 240;
        constexpr double narrowest = 44;
        const bool has_two_rows =
            canvas_.geometry.row_height() >= 2 * (canvas_.line_height() + Canvas::marker_radius + 3);
        const bool prefers_above = !has_two_rows || scene_.columns.number_for(index) % 2 == 0;
        const double share =
            std::max(canvas_.geometry.column() * (has_two_rows ? 2.3 : 1.15), stands_out(index) ? widest : 0);
        for (auto width = static_cast<int>(std::ceil(std::min(whole, share))); width >= std::min(whole, narrowest);
             width -= 8) {
            for (const bool is_above : {prefers_above, !has_two_rows || !prefers_above}) {
                QRectF box(0, 0, width, canvas_.line_height());
                box.moveCenter(scene_.centre_of(index) +
                               QPointF(0, (is_above ? -1 : 1) * (Canvas::marker_radius + 3 + box.height() / 2)));
                box.moveLeft(std::max(std::min(box.left(), canvas_.area.right() - width - 2), canvas_.area.left() + 2));
                if (std::ranges::none_of(
                        taken, [&](const QRectF& other) { return other.intersects(box.adjusted(-4, 0, 4, 0)); }))
                    return box;
            }
        }
        return std::nullopt;
    }

    Canvas& canvas_;
    const Scene& scene_;
    ThreadId thread_;
    std::vector<EventIndex> shown_;
};

} // namespace

void paint_events(Canvas& canvas) {
    canvas.for_each_row([&](ThreadId thread, const QRectF&) { LanePainter(canvas, thread).paint(); });
}

} // namespace unravel::gui
