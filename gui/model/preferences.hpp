// What the app remembers from one start to the next.
#pragma once

#include <QSettings>
#include <memory>

namespace unravel::gui {

class Preferences {
public:
    /// Unless it `persists`, it starts from the defaults and saves nothing.
    explicit Preferences(bool persists)
        : settings_(persists ? std::make_unique<QSettings>("unravel", "unravel") : nullptr) {}

    QVariant get(const QString& key) const { return settings_ ? settings_->value(key) : QVariant(); }
    void set(const QString& key, const QVariant& value) {
        if (settings_)
            settings_->setValue(key, value);
    }

    QStringList recent_files() const { return get("recent").toStringList(); }
    void add_recent_file(const QString& path) {
        constexpr int most = 12;
        QStringList files = recent_files();
        files.removeAll(path);
        files.prepend(path);
        set("recent", files.mid(0, most));
    }

private:
    std::unique_ptr<QSettings> settings_;
};

} // namespace unravel::gui
