// Workers on QThreads and in a QThreadPool report to an object of the main thread. With an argument, the pool's
// reports are direct calls and not queued ones.
#include <QCoreApplication>
#include <QMutex>
#include <QSemaphore>
#include <QThread>
#include <QThreadPool>
#include <QTimer>
#include <cassert>

namespace {

constexpr int jobs = 3;

class Ledger : public QObject {
public:
    void book(int amount) {
        total += amount; // the cause
    }

    int total = 0;
};

} // namespace

int main(int count, char** arguments) {
    const QCoreApplication app(count, arguments);
    const Qt::ConnectionType connection = count > 1 ? Qt::DirectConnection : Qt::QueuedConnection;
    Ledger ledger;
    QMutex lock;
    QStringList log;
    QSemaphore done;

    QThread thread;
    QObject clerk;
    clerk.moveToThread(&thread);
    thread.start();
    QThreadPool pool;
    pool.setMaxThreadCount(2);
    for (int job = 1; job <= jobs; ++job) {
        const auto note = [&, name = QString::number(job)] {
            const QMutexLocker guard(&lock);
            log << name;
            done.release();
        };
        QMetaObject::invokeMethod(&clerk, note, Qt::QueuedConnection);
        pool.start([&, job, note] {
            QMetaObject::invokeMethod(
                &ledger, [&, job] { ledger.book(job); }, connection);
            note();
        });
    }
    done.acquire(2 * jobs);
    QTimer::singleShot(1, &ledger, [] { QCoreApplication::quit(); });
    QCoreApplication::exec();
    thread.quit();
    thread.wait();
    assert(log.size() == qsizetype{2} * jobs && ledger.total == 6);
}
