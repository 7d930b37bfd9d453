#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <fcntl.h>
#include <linux/capability.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

enum class Names : std::uint8_t {
    Nothing,
    Process,
    Task, ///< A thread.
    /// As kill takes it: a process, or a group if it is negative, or the caller's group if it is 0.
    Target,
    Group,
    Others, ///< Whatever its value, it reaches other processes.
};

struct IdArgument {
    std::size_t index = 0;
    Names names = Names::Nothing;
};

struct IdRow {
    long number;
    std::string_view name;
    IdArgument first;
    IdArgument second{};
};

using enum Names;

// clang-format off
constexpr std::array id_rows{
    IdRow{SYS_kill,                  "kill",                  {0, Target}},
    IdRow{SYS_tkill,                 "tkill",                 {0, Task}},
    IdRow{SYS_tgkill,                "tgkill",                {0, Process}, {1, Task}},
    IdRow{SYS_rt_sigqueueinfo,       "sigqueue",              {0, Process}},
    IdRow{SYS_rt_tgsigqueueinfo,     "rt_tgsigqueueinfo",     {0, Process}, {1, Task}},
    IdRow{SYS_pidfd_open,            "pidfd_open",            {0, Process}},
    IdRow{SYS_sched_setparam,        "sched_setparam",        {0, Task}},
    IdRow{SYS_sched_getparam,        "sched_getparam",        {0, Task}},
    IdRow{SYS_sched_setscheduler,    "sched_setscheduler",    {0, Task}},
    IdRow{SYS_sched_getscheduler,    "sched_getscheduler",    {0, Task}},
    IdRow{SYS_sched_setaffinity,     "sched_setaffinity",     {0, Task}},
    IdRow{SYS_sched_getaffinity,     "sched_getaffinity",     {0, Task}},
    IdRow{SYS_sched_setattr,         "sched_setattr",         {0, Task}},
    IdRow{SYS_sched_getattr,         "sched_getattr",         {0, Task}},
    IdRow{SYS_sched_rr_get_interval, "sched_rr_get_interval", {0, Task}},
    IdRow{SYS_getpriority,           "getpriority",           {1, Task}},
    IdRow{SYS_setpriority,           "setpriority",           {1, Task}},
    IdRow{SYS_ioprio_get,            "ioprio_get",            {1, Task}},
    IdRow{SYS_ioprio_set,            "ioprio_set",            {1, Task}},
    IdRow{SYS_prlimit64,             "prlimit",               {0, Process}},
    IdRow{SYS_getpgid,               "getpgid",               {0, Process}},
    IdRow{SYS_setpgid,               "setpgid",               {0, Process}, {1, Group}},
    IdRow{SYS_getsid,                "getsid",                {0, Process}},
    IdRow{SYS_ptrace,                "ptrace",                {1, Others}},
    IdRow{SYS_process_vm_readv,      "process_vm_readv",      {0, Process}},
    IdRow{SYS_process_vm_writev,     "process_vm_writev",     {0, Process}},
    IdRow{SYS_kcmp,                  "kcmp",                  {0, Task},    {1, Task}},
    IdRow{SYS_get_robust_list,       "get_robust_list",       {0, Task}},
    IdRow{SYS_move_pages,            "move_pages",            {0, Process}},
    IdRow{SYS_migrate_pages,         "migrate_pages",         {0, Process}},
    IdRow{SYS_perf_event_open,       "perf_event_open",       {1, Task}},
};
// clang-format on

constexpr auto id_call_numbers = [] {
    std::array<long, id_rows.size()> numbers{};
    std::ranges::transform(id_rows, numbers.begin(), &IdRow::number);
    return numbers;
}();

std::optional<pid_t> own_id(Names names, pid_t shown) {
    switch (names) {
    case Task:
        return own_thread_id(shown);
    case Process:
        return own_process_id(shown);
    case Target:
        return shown > 0 ? own_process_id(shown) : std::nullopt;
    case Group:
        return shown == 0 || shown == session.shown_process_id ? own_process_id(shown) : std::nullopt;
    default:
        return std::nullopt;
    }
}

/// The row for a call whose other arguments say whether it has an id, and of what.
std::optional<IdRow> row_for(long number, const SystemCallArguments& arguments) {
    constexpr int io_priority_of_process = 1;
    if (number == SYS_fcntl && static_cast<int>(arguments[1]) == F_SETOWN && arguments[2] != 0)
        return IdRow{number, "fcntl F_SETOWN", {2, Target}};
    if (number == SYS_prctl && static_cast<int>(arguments[0]) == PR_SET_PTRACER && static_cast<pid_t>(arguments[1]) > 0)
        return IdRow{number, "prctl PR_SET_PTRACER", {1, Process}};
    if (number == SYS_prctl && static_cast<int>(arguments[0]) == PR_SCHED_CORE)
        return IdRow{number, "prctl PR_SCHED_CORE", {2, Task}};
    const auto* found = std::ranges::find(id_rows, number, &IdRow::number);
    if (found == id_rows.end())
        return std::nullopt;
    IdRow row = *found;
    const auto which = static_cast<int>(arguments[0]);
    if (((number == SYS_getpriority || number == SYS_setpriority) && which != PRIO_PROCESS) ||
        ((number == SYS_ioprio_get || number == SYS_ioprio_set) && which != io_priority_of_process))
        row.first.names = Others;
    return row;
}

/// A call about another process. A sealed run never makes it.
long reach_outside(std::string_view question, long number, const SystemCallArguments& arguments, Address pc) {
    if (!is_managed())
        return session.is_sealed ? -ESRCH : raw_syscall(number, arguments);
    const bool opens = number == SYS_pidfd_open || number == SYS_perf_event_open;
    return handle(opens ? Handling::Open : Handling::Ask, -1, pc, [&](Thread& self) {
        const long result = answer(question, [&] { return raw_syscall(number, arguments); }).value_or(-ESRCH);
        if (!opens || result < 0)
            return result;
        const long descriptor = add_opening(self, session.is_sealed ? open_stand_in(Nature::Socket, O_CLOEXEC) : result,
                                            name_for_new(self, "process descriptor"));
        if (Opening* opening = opening_of(static_cast<int>(descriptor)))
            opening->is_outside = true;
        return descriptor;
    });
}

/// For the calls that have the id in a structure, at `id`. The kernel is given a copy.
template <class Structure>
long call_with_id_in(pid_t Structure::*id, Names names, std::size_t index, long number, SystemCallArguments arguments,
                     Address pc) {
    if (arguments[index] == 0)
        return raw_syscall(number, arguments);
    Structure& given = *pointer_to<Structure>(static_cast<Address>(arguments[index]));
    const pid_t shown = given.*id;
    const std::optional<pid_t> own = shown == 0 ? 0 : own_id(names, shown);
    if (!own)
        return reach_outside(ShortText("system call ", number, " on ", shown), number, arguments, pc);
    Structure copy = given;
    copy.*id = *own;
    arguments[index] = as_argument(&copy);
    const long result = raw_syscall(number, arguments);
    // capget tells the caller which version it has.
    if constexpr (std::is_same_v<Structure, __user_cap_header_struct>)
        if (copy.version != given.version)
            given.version = copy.version;
    return result;
}

std::optional<long> call_with_structure(long number, const SystemCallArguments& arguments, Address pc) {
    struct Owner {
        pid_t id;
    };
    const auto request = static_cast<unsigned>(arguments[1]);
    if (number == SYS_capget || number == SYS_capset)
        return call_with_id_in(&__user_cap_header_struct::pid, Task, 0, number, arguments, pc);
    if (number == SYS_ioctl && (request == FIOSETOWN || request == SIOCSPGRP || request == TIOCSPGRP))
        return call_with_id_in(&Owner::id, request == TIOCSPGRP ? Group : Target, 2, number, arguments, pc);
    if (number != SYS_fcntl || (request != F_SETOWN_EX && request != F_GETOWN_EX) || arguments[2] == 0)
        return std::nullopt;
    auto& owner = *pointer_to<f_owner_ex>(static_cast<Address>(arguments[2]));
    if (request == F_SETOWN_EX)
        return call_with_id_in(&f_owner_ex::pid,
                               owner.type == F_OWNER_TID   ? Task
                               : owner.type == F_OWNER_PID ? Process
                                                           : Group,
                               2, number, arguments, pc);
    const long result = raw_syscall(number, arguments);
    if (result == 0)
        owner.pid = shown_id(owner.pid);
    return result;
}

} // namespace

std::optional<long> id_system_call(long number, SystemCallArguments arguments, Address pc) {
    if (const auto result = call_with_structure(number, arguments, pc))
        return result;
    if (number == SYS_fcntl && static_cast<int>(arguments[1]) == F_GETOWN)
        return shown_id(static_cast<pid_t>(raw_syscall(number, arguments)));
    const std::optional<IdRow> row = row_for(number, arguments);
    if (!row)
        return std::nullopt;
    const SystemCallArguments given = arguments;
    for (const IdArgument& argument : {row->first, row->second}) {
        if (argument.names == Nothing)
            continue;
        const auto shown = static_cast<pid_t>(given[argument.index]);
        const std::optional<pid_t> own = own_id(argument.names, shown);
        if (!own)
            return reach_outside(ShortText(row->name, " ", shown), number, arguments, pc);
        arguments[argument.index] = *own;
    }
    const long result = raw_syscall(number, arguments);
    // The group and the session were made by someone else, and are another's in a replay.
    if (number == SYS_getpgid || number == SYS_getsid)
        return static_cast<long>(recorded(InputSource::Process, static_cast<std::uint64_t>(result)));
    return result;
}

std::span<const long> calls_that_take_ids() {
    return id_call_numbers;
}

} // namespace unravel::runtime
