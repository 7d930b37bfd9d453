// A pool of two threads counts on a strand, from posted work and from a timer.
#include <asio/bind_executor.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <asio/strand.hpp>
#include <asio/thread_pool.hpp>
#include <cassert>

int main() {
    int count = 0;
    asio::thread_pool pool(2);
    const auto strand = asio::make_strand(pool);
    asio::steady_timer timer(pool, std::chrono::milliseconds(2));
    timer.async_wait(asio::bind_executor(strand, [&](const asio::error_code& error) { count += error ? 0 : 10; }));
    for (int task = 0; task < 4; ++task)
        asio::post(strand, [&] { ++count; });
    pool.join();
    assert(count == 14);
}
