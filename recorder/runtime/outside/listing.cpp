#include "recorder/runtime/outside/listing.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/outside/facts.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <cstring>
#include <dirent.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

constexpr std::size_t name_offset = offsetof(dirent64, d_name);

void reserve(Listing& listing, std::size_t size) {
    listing.bytes = static_cast<char*>(UNRAVEL_OF_C_LIBRARY(realloc)(listing.bytes, size + 1));
    if (listing.bytes == nullptr)
        give_up(protocol::Limit::Memory);
}

/// Returns the size of the entries that are well formed, since a trace may hold anything.
template <class Visit>
std::size_t for_each_entry(const Listing& listing, Visit visit) {
    std::size_t offset = 0;
    while (listing.size - offset > name_offset) {
        auto& entry = *reinterpret_cast<dirent64*>(listing.bytes + offset);
        if (entry.d_reclen <= name_offset || entry.d_reclen > listing.size - offset ||
            entry.d_reclen % alignof(dirent64) != 0 ||
            std::memchr(entry.d_name, '\0', entry.d_reclen - name_offset) == nullptr ||
            std::strchr(entry.d_name, '/') != nullptr)
            break;
        offset += entry.d_reclen;
        visit(entry, std::string_view(entry.d_name));
    }
    return offset;
}

long read_entries(int descriptor, Listing& listing) {
    constexpr std::size_t piece = 32 << 10;
    raw_syscall(SYS_lseek, descriptor, 0, SEEK_SET);
    long count = 0;
    do {
        listing.size += static_cast<std::size_t>(count);
        reserve(listing, listing.size + piece);
        // The kernel leaves the padding as it finds it.
        std::memset(listing.bytes + listing.size, 0, piece);
        count = raw_syscall(SYS_getdents64, descriptor, as_argument(listing.bytes + listing.size), piece);
    } while (count > 0);
    return count;
}

Listing copy_of(const Fact& fact) {
    Listing listing;
    reserve(listing, fact.bytes.count);
    listing.size = copy_out(fact.bytes, listing.bytes, fact.bytes.count);
    listing.size = for_each_entry(listing, [](const dirent64&, std::string_view) {});
    return listing;
}

bool is_dots(std::string_view name) {
    return name == "." || name == "..";
}

/// The same for the same names in any order.
std::uint64_t hash_of_names(const Listing& listing) {
    std::uint64_t sum = 0;
    for_each_entry(listing,
                   [&](const dirent64&, std::string_view name) { sum += hash_bytes(name.data(), name.size()); });
    return sum;
}

/// For names that no recorded order fits. The stage's own order would differ from one replay to the next.
void sort_by_name(Listing& listing) {
    Listing sorted;
    reserve(sorted, listing.size);
    for (std::string_view last; sorted.size < listing.size;) {
        dirent64* next = nullptr;
        for_each_entry(listing, [&](dirent64& entry, std::string_view name) {
            if (name > last && (next == nullptr || name < next->d_name))
                next = &entry;
        });
        last = next->d_name;
        next->d_ino = hash_bytes(last.data(), last.size());
        std::memcpy(sorted.bytes + sorted.size, next, next->d_reclen);
        sorted.size += next->d_reclen;
    }
    UNRAVEL_OF_C_LIBRARY(free)(listing.bytes);
    listing = sorted;
}

/// What the record no longer lists, and a child process has had the chance to remove.
void take_off_removed(int descriptor, const Path& path, const Listing& recorded) {
    Listing staged;
    read_entries(descriptor, staged);
    for_each_entry(staged, [&](const dirent64&, std::string_view name) {
        bool is_listed = false;
        for_each_entry(recorded, [&](const dirent64&, std::string_view other) { is_listed |= other == name; });
        if (is_listed || is_dots(name))
            return;
        if (const Path child = child_of(path, name); known_path(child).children_before < children_started)
            take_off_stage(child);
    });
    UNRAVEL_OF_C_LIBRARY(free)(staged.bytes);
}

long list_on_stage(int descriptor, const Path& path, const Fact* fact, Listing& listing) {
    struct stat status {};
    raw_syscall(SYS_fstat, descriptor, as_argument(&status));
    if (fact == nullptr && !known_path(path).is_complete && !known_file(status).is_own)
        lack_input(Text("what is in ", path.name));
    Listing recorded = fact != nullptr ? copy_of(*fact) : Listing{};
    for_each_entry(recorded, [&](const dirent64& entry, std::string_view name) {
        if (entry.d_off == 0 || is_dots(name))
            return;
        if (const Path child = child_of(path, name); child.realm == Realm::Files && !known_path(child).was_used)
            put_on_stage(child, entry.d_type == DT_DIR ? S_IFDIR : S_IFREG, unknown_size);
    });
    if (fact != nullptr && children_started != 0)
        take_off_removed(descriptor, path, recorded);
    const long result = read_entries(descriptor, listing);
    if (fact != nullptr && hash_of_names(recorded) == hash_of_names(listing))
        std::swap(listing, recorded);
    else
        sort_by_name(listing);
    UNRAVEL_OF_C_LIBRARY(free)(recorded.bytes);
    return result;
}

} // namespace

long list_folder(int descriptor, const Path& path, Listing& listing) {
    if (path.realm == Realm::Real)
        return read_entries(descriptor, listing);
    const Question question = ask(Topic::Listing, path.name);
    long result = 0;
    if (!session.is_sealed) {
        result = read_entries(descriptor, listing);
        for_each_entry(listing, [&](dirent64& entry, std::string_view name) {
            entry.d_off = path.realm == Realm::Files && !known_path(child_of(path, name)).was_used ? 1 : 0;
        });
        keep(question, result, {listing.bytes, listing.size});
    } else if (path.realm == Realm::Files) {
        result = list_on_stage(descriptor, path, fact_for(question), listing);
    } else {
        const std::span<const Fact> facts = facts_on(question.key);
        if (facts.empty())
            lack_input(Text("what is in ", path.name));
        listing = copy_of(facts[std::min<std::size_t>(question.ordinal, facts.size() - 1)]);
    }
    known_path(path).is_complete = true;
    return result;
}

} // namespace unravel::runtime
