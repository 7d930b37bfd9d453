// Each case sets something that belongs to a thread, lets the other threads run, and reads it back.
#include <atomic>
#include <cassert>
#include <cerrno>
#include <cfenv>
#include <clocale>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <exception>
#include <map>
#include <pthread.h>
#include <string>
#include <thread>
#include <unravel.h>

namespace {

std::atomic<int> steps;

/// A property with two values, of which a program starts with the first.
struct Property {
    void (*set)(bool second);
    bool (*get)();
    bool is_inherited;
};

thread_local bool own_flag = false;
pthread_key_t key;
locale_t own_locale;

template <class Number>
bool rounds_up() {
    volatile Number one = 1;
    volatile Number tiny = 1e-30;
    return one + tiny > one;
}

void set_rounding(bool up) {
    std::fesetround(up ? FE_UPWARD : FE_TONEAREST);
}

template <class Number>
void set_divided_by_zero(bool divides) {
    std::feclearexcept(FE_ALL_EXCEPT);
    volatile Number number = divides ? 0 : 1;
    number = 1 / number;
}

bool has_divided_by_zero() {
    return std::fetestexcept(FE_DIVBYZERO) != 0;
}

void set_blocked(bool blocked) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    pthread_sigmask(blocked ? SIG_BLOCK : SIG_UNBLOCK, &signals, nullptr);
}

bool is_blocked() {
    sigset_t signals;
    pthread_sigmask(SIG_BLOCK, nullptr, &signals);
    return sigismember(&signals, SIGUSR1) == 1;
}

void set_uncancellable(bool refuses) {
    pthread_setcancelstate(refuses ? PTHREAD_CANCEL_DISABLE : PTHREAD_CANCEL_ENABLE, nullptr);
}

bool is_uncancellable() {
    int state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    pthread_setcancelstate(state, nullptr);
    return state == PTHREAD_CANCEL_DISABLE;
}

const std::map<std::string, Property> properties{
    {"sse_rounding", {set_rounding, rounds_up<double>, true}},
    {"x87_rounding", {set_rounding, rounds_up<long double>, true}},
    {"sse_exceptions", {set_divided_by_zero<double>, has_divided_by_zero, true}},
    {"x87_exceptions", {set_divided_by_zero<long double>, has_divided_by_zero, true}},
    {"signal_mask", {set_blocked, is_blocked, true}},
    {"cancel_state", {set_uncancellable, is_uncancellable, false}},
    {"errno", {[](bool second) { errno = second ? EDOM : 0; }, [] { return errno == EDOM; }, false}},
    {"thread_local", {[](bool second) { own_flag = second; }, [] { return own_flag; }, false}},
    {"key",
     {[](bool second) { pthread_setspecific(key, second ? &key : nullptr); },
      [] { return pthread_getspecific(key) != nullptr; }, false}},
    {"locale",
     {[](bool second) { uselocale(second ? own_locale : LC_GLOBAL_LOCALE); },
      [] { return uselocale(nullptr) == own_locale; }, false}},
};

void keep_apart(const Property& property) {
    const auto work = [&](bool own, bool creators) {
        assert(property.get() == (creators && property.is_inherited));
        property.set(own);
        ++steps;
        ++steps;
        assert(property.get() == own);
    };
    property.set(true);
    std::thread one(work, false, true);
    assert(property.get());
    property.set(false);
    std::thread other(work, true, false);
    one.join();
    other.join();
    assert(!property.get());
}

/// After the choice nothing but the property tells the two runs apart, and a search must still follow both.
void tell_states_apart(const Property& property) {
    property.set(unravel_choose(2) == 1);
    // This overwrites what the calls have left of the choice in registers and on the stack.
    std::thread([] { ++steps; }).join();
    std::puts(property.get() ? "second" : "first");
}

void handle_own_exception(int own) {
    try {
        throw own;
    } catch (int) {
        ++steps;
        ++steps;
        try {
            throw;
        } catch (int caught) {
            assert(caught == own && std::uncaught_exceptions() == 0);
        }
    }
}

} // namespace

int main(int count, char** arguments) {
    pthread_key_create(&key, nullptr);
    own_locale = newlocale(LC_ALL_MASK, "C", nullptr);
    if (count == 1) {
        std::thread other(handle_own_exception, 1);
        handle_own_exception(2);
        other.join();
    } else {
        (count == 2 ? keep_apart : tell_states_apart)(properties.at(arguments[1]));
    }
}
