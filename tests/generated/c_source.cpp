#include "generated/c_source.hpp"

#include <algorithm>
#include <array>
#include <fmt/format.h>
#include <set>

namespace unravel::test::generated {
namespace {

constexpr const char* prelude = R"(#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unravel.h>

atomic_long atomics[4];
atomic_int spin_locks[4];
_Atomic(int*) pointers[4];
int data[4];
pthread_mutex_t mutexes[4];
pthread_rwlock_t rwlocks[4];
sem_t semaphores[4];
pthread_cond_t conditions[4];
static const char sections[4][2] = {"0", "1", "2", "3"};

#define AT(bank, index) (&bank[((unsigned long)argument + index) % 4])
#define LOCALS long value = 0; unsigned long seen = 0; int* block = 0; pthread_t children[4]
// The compiler must not merge, move or drop an access.
#define KEEP __asm__ volatile("" : "+r"(value), "+r"(block) : : "memory")
)";

constexpr const char* main_function = R"(
int main(int count, char** words) {{
    static void* (*const programs[])(void*) = {{{}}};
    for (int index = 0; index < 4; ++index)
        sem_init(&semaphores[index], 0, 0);
    programs[count > 1 ? atoi(words[1]) : 0](0);
}}
)";

std::string order_name(MemoryOrder order) {
    constexpr std::array names{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
    return std::string("memory_order_") + names.at(static_cast<std::size_t>(order));
}

std::string object_name(Bank bank, int index) {
    constexpr std::array names{"atomics", "spin_locks", "pointers",   "data",    "mutexes",
                               "rwlocks", "semaphores", "conditions", "sections"};
    return bank == Bank::Block ? "block" : fmt::format("AT({}, {})", names.at(static_cast<std::size_t>(bank)), index);
}

std::string routine_name(std::size_t program, std::size_t routine) {
    return fmt::format("program_{}_{}", program, routine == 0 ? "main" : std::string(1, 'a' + routine));
}

const char* plain_pattern(const Instruction& instruction) {
    const bool is_block = instruction.bank == Bank::Block;
    if (instruction.action == Action::Await)
        return "do {{ value = *{object}; KEEP; }} while (!value);";
    if (instruction.action == Action::Load)
        return is_block ? "if (block) value = *block;" : "value = *{object};";
    return "*{object} = {operand};";
}

const char* lock_pattern(const Instruction& instruction) {
    using Patterns = std::array<const char*, 3>;
    constexpr Patterns mutex{"pthread_mutex_lock({object});", "value = !pthread_mutex_trylock({object});",
                             "pthread_mutex_unlock({object});"};
    constexpr Patterns reader{"pthread_rwlock_rdlock({object});", "value = !pthread_rwlock_tryrdlock({object});",
                              "pthread_rwlock_unlock({object});"};
    constexpr Patterns writer{"pthread_rwlock_wrlock({object});", "value = !pthread_rwlock_trywrlock({object});",
                              "pthread_rwlock_unlock({object});"};
    constexpr Patterns semaphore{"sem_wait({object});", "value = !sem_trywait({object});", "sem_post({object});"};
    const Patterns& patterns = instruction.bank == Bank::Mutex       ? mutex
                               : instruction.bank == Bank::Semaphore ? semaphore
                               : instruction.is_shared               ? reader
                                                                     : writer;
    return patterns.at(static_cast<std::size_t>(instruction.action) - static_cast<std::size_t>(Action::Lock));
}

const char* pattern_of(const Instruction& instruction) {
    if (instruction.bank == Bank::Data || instruction.bank == Bank::Block)
        return plain_pattern(instruction);
    const bool is_pointer = instruction.bank == Bank::Pointer;
    switch (instruction.action) {
    case Action::Load:
        return is_pointer ? "block = atomic_load_explicit({object}, {order});"
                          : "value = atomic_load_explicit({object}, {order});";
    case Action::Store:
        return "atomic_store_explicit({object}, {operand}, {order});";
    case Action::Await:
        return "while (!(value = atomic_load_explicit({object}, {order}))) {{}}";
    case Action::Add:
        return "value = atomic_fetch_add_explicit({object}, {operand}, {order});";
    case Action::Exchange:
        return is_pointer ? "block = atomic_exchange_explicit({object}, {operand} ? block : NULL, {order});"
                          : "value = atomic_exchange_explicit({object}, {operand}, {order});";
    case Action::CompareExchange:
        return "atomic_compare_exchange_strong_explicit({object}, &value, {operand}, {order}, {failure});";
    case Action::Increment:
        return "while (!atomic_compare_exchange_weak_explicit({object}, &value, value + 1, {order}, {failure})) {{}}";
    case Action::TestAndSet:
        return "while ((value = atomic_exchange_explicit({object}, 1, {order}))) {{}}";
    case Action::Fence:
        return "atomic_thread_fence({order});";
    case Action::Enqueue:
        return "pthread_cond_wait({object}, AT(mutexes, {index}));";
    case Action::Signal:
        return "pthread_cond_signal({object});";
    case Action::Broadcast:
        return "pthread_cond_broadcast({object});";
    case Action::Request:
        return "unravel_request(*{object});";
    case Action::Enter:
        return instruction.is_shared ? "unravel_enter_shared(*{object});" : "unravel_enter(*{object});";
    case Action::Leave:
        return "unravel_leave(*{object});";
    case Action::Allocate:
        return "block = malloc(sizeof(int));";
    case Action::Free:
        return "free(block), block = NULL;";
    case Action::Spawn:
        return "pthread_create(&children[{handle}], NULL, {routine}, (void*){index});";
    case Action::Join:
        return instruction.operand == 0 ? "pthread_join(children[{handle}], NULL);"
                                        : "{{ void* result; pthread_join(children[{handle}], &result); "
                                          "seen = seen * {operand} + (unsigned long)result; }}";
    case Action::Print:
        return "printf(\"%c%lu \", 'a' + {operand}, seen);";
    case Action::AssertNot:
        return "assert(value != {operand});";
    case Action::Set:
        return "value = {operand};";
    case Action::Note:
        return "seen = seen * 10 + value;";
    case Action::JumpIfZero:
        return "if (!value) goto at_{target};";
    case Action::JumpUnlessZero:
        return "if (value) goto at_{target};";
    default:
        return lock_pattern(instruction);
    }
}

std::string statement(const Instruction& instruction, int place, std::size_t program) {
    return fmt::format(
        fmt::runtime(pattern_of(instruction)), fmt::arg("object", object_name(instruction.bank, instruction.index)),
        fmt::arg("index", instruction.index),
        fmt::arg("operand", (instruction.adds_value ? "value + " : "") + std::to_string(instruction.operand)),
        fmt::arg("order", order_name(instruction.order)), fmt::arg("failure", order_name(instruction.failure_order)),
        fmt::arg("handle", instruction.handle), fmt::arg("target", place + instruction.operand),
        fmt::arg("routine", routine_name(program, static_cast<std::size_t>(instruction.operand))));
}

std::string function(const Code& code, std::size_t program, std::size_t routine) {
    constexpr int steps_of_a_wait = 4;
    const int size = static_cast<int>(code.size());
    std::set<int> targets;
    for (int place = 0; place < size; ++place)
        if (code[place].action == Action::JumpIfZero || code[place].action == Action::JumpUnlessZero)
            targets.insert(place + code[place].operand);
    const auto label = [&](int place) { return targets.contains(place) ? fmt::format("at_{}:\n", place) : ""; };

    std::string text =
        fmt::format("\nstatic void* {}(void* argument) {{\n    LOCALS;\n", routine_name(program, routine));
    for (int place = 0; place < size; place += code[place].action == Action::Enqueue ? steps_of_a_wait : 1)
        text += fmt::format("{}    {}{}\n", label(place), statement(code[place], place, program),
                            code[place].action < Action::Set ? " KEEP;" : "");
    return text + label(size) + "    return (void*)seen;\n}\n";
}

} // namespace

std::string c_source(std::span<const Program> programs) {
    std::string text = prelude;
    std::string mains;
    for (std::size_t program = 0; program < programs.size(); ++program) {
        // A routine starts only later ones, so in this order none needs a declaration.
        for (std::size_t routine = programs[program].routines.size(); routine-- > 0;)
            text += function(programs[program].routines[routine], program, routine);
        mains += (program == 0 ? "" : ", ") + routine_name(program, 0);
    }
    return text + fmt::format(main_function, mains);
}

} // namespace unravel::test::generated
