// Shares and prints values that differ in every real run, and the words of its standard input.
#include <chrono>
#include <iostream>
#include <random>
#include <string>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/times.h>
#include <thread>
#include <unistd.h>
#include <vector>

int main() {
    std::vector<long> values;
    std::thread([&] {
        timeval now{};
        gettimeofday(&now, nullptr);
        long noise = 0;
        const long count = getrandom(&noise, sizeof(noise), 0);
        rusage usage{};
        getrusage(RUSAGE_SELF, &usage);
        tms spent{};
        values = {now.tv_usec,
                  usage.ru_utime.tv_usec + usage.ru_stime.tv_usec,
                  times(&spent),
                  std::chrono::steady_clock::now().time_since_epoch().count(),
                  static_cast<long>(__builtin_ia32_rdtsc()),
                  noise + count,
                  std::random_device()(),
                  getpid(),
                  gettid(),
                  static_cast<long>(std::hash<std::thread::id>()(std::this_thread::get_id()))};
    }).join();
    for (const long value : values)
        std::cout << value << ' ';
    for (std::string word; std::cin >> word;)
        std::cout << '[' << word << ']';
}
