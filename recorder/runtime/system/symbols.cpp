// Finds the definitions that the runtime's hooks hide, as dlsym(RTLD_NEXT) would.
//
// A hook does that when it is first called, which may be at any moment. dlsym would wipe out what dlerror has to say
// and free the text that it last returned, and would wait for a thread that is suspended inside dlopen.
#include "recorder/runtime/system/kernel.hpp"

#include <cerrno>
#include <cstring>
#include <link.h>
#include <sys/auxv.h>
#include <utility>

namespace unravel::runtime {
namespace {

/// The dynamic symbols of one module. See elf(5).
class SymbolTable {
public:
    explicit SymbolTable(const dl_phdr_info& module) : bias_(module.dlpi_addr) {
        for (const ElfW(Phdr) & segment : std::span(module.dlpi_phdr, module.dlpi_phnum))
            if (segment.p_type == PT_DYNAMIC)
                for (auto* entry = pointer_to<const ElfW(Dyn)>(bias_ + segment.p_vaddr); entry->d_tag != DT_NULL;
                     ++entry)
                    take(*entry);
    }

    void* find(const char* name, const char* version) const {
        const auto [first, end] = candidates_for(name);
        for (std::uint32_t index = first; index < end; ++index) {
            const ElfW(Sym)& symbol = symbols_[index];
            if (symbol.st_shndx == SHN_UNDEF || std::strcmp(strings_ + symbol.st_name, name) != 0 ||
                !has_version(index, version))
                continue;
            void* const found = pointer_to(bias_ + symbol.st_value);
            return ELF64_ST_TYPE(symbol.st_info) == STT_GNU_IFUNC ? reinterpret_cast<void* (*)()>(found)() : found;
        }
        return nullptr;
    }

private:
    void take(const ElfW(Dyn) & entry) {
        // The loader has relocated some of the entries, and not others.
        const Address address = entry.d_un.d_ptr + (entry.d_un.d_ptr < bias_ ? bias_ : 0);
        switch (entry.d_tag) {
        case DT_SYMTAB:
            symbols_ = pointer_to<const ElfW(Sym)>(address);
            break;
        case DT_STRTAB:
            strings_ = pointer_to<const char>(address);
            break;
        case DT_GNU_HASH:
            gnu_hash_ = pointer_to<const std::uint32_t>(address);
            break;
        case DT_HASH:
            symbol_count_ = pointer_to<const std::uint32_t>(address)[1];
            break;
        case DT_VERSYM:
            versions_ = pointer_to<const ElfW(Versym)>(address);
            break;
        case DT_VERDEF:
            definitions_ = address;
            break;
        default:
            break;
        }
    }

    /// The symbols of the name's bucket, or all of them in a module that has only the old kind of table.
    std::pair<std::uint32_t, std::uint32_t> candidates_for(const char* name) const {
        if (gnu_hash_ == nullptr)
            return {0, symbol_count_};
        std::uint32_t hash = 5381;
        for (; *name != '\0'; ++name)
            hash = hash * 33 + static_cast<unsigned char>(*name);
        // Four words, a Bloom filter, the buckets, and a word for each symbol whose lowest bit ends its bucket.
        const std::uint32_t bucket_count = gnu_hash_[0];
        const std::uint32_t first_hashed = gnu_hash_[1];
        const std::uint32_t* buckets = gnu_hash_ + 4 + gnu_hash_[2] * (sizeof(Address) / sizeof(std::uint32_t));
        const std::uint32_t first = bucket_count != 0 ? buckets[hash % bucket_count] : 0;
        if (first == 0)
            return {};
        std::uint32_t last = first;
        while ((buckets[bucket_count + last - first_hashed] & 1) == 0)
            ++last;
        return {first, last + 1};
    }

    /// Null stands for the default version.
    bool has_version(std::uint32_t index, const char* version) const {
        constexpr ElfW(Versym) hidden_bit = 0x8000;
        if (versions_ == nullptr || definitions_ == 0)
            return true;
        if (version == nullptr)
            return (versions_[index] & hidden_bit) == 0;
        for (Address next = definitions_;; next += pointer_to<const ElfW(Verdef)>(next)->vd_next) {
            const auto& definition = *pointer_to<const ElfW(Verdef)>(next);
            if (definition.vd_ndx == (versions_[index] & ~hidden_bit))
                return std::strcmp(strings_ + pointer_to<const ElfW(Verdaux)>(next + definition.vd_aux)->vda_name,
                                   version) == 0;
            if (definition.vd_next == 0)
                return false;
        }
    }

    Address bias_;
    const ElfW(Sym) * symbols_ = nullptr;
    const char* strings_ = nullptr;
    const std::uint32_t* gnu_hash_ = nullptr;
    std::uint32_t symbol_count_ = 0;
    const ElfW(Versym) * versions_ = nullptr;
    Address definitions_ = 0;
};

struct Lookup {
    const char* name;
    const char* version;
    const char* beside = nullptr; ///< Only a module that defines this too will do.
    bool is_past_executable = false;
    void* found = nullptr;
};

int look_in_module(dl_phdr_info* module, std::size_t /*size*/, void* argument) {
    auto& lookup = *static_cast<Lookup*>(argument);
    // The kernel's module has a clock_gettime of its own, with other conventions.
    const bool is_of_kernel = address_of(module->dlpi_phdr) / page_size == ::getauxval(AT_SYSINFO_EHDR) / page_size;
    if (!std::exchange(lookup.is_past_executable, true) || is_of_kernel)
        return 0;
    if (const SymbolTable symbols(*module); lookup.beside == nullptr || symbols.find(lookup.beside, nullptr) != nullptr)
        lookup.found = symbols.find(lookup.name, lookup.version);
    return lookup.found != nullptr ? 1 : 0;
}

void* look_up(Lookup lookup) {
    const int error = errno;
    ::dl_iterate_phdr(look_in_module, &lookup);
    errno = error;
    return lookup.found;
}

} // namespace

void* find_next_symbol(const char* name, const char* version) {
    return look_up({name, version});
}

void* find_c_library_symbol(const char* name) {
    return look_up({name, nullptr, "gnu_get_libc_version"});
}

} // namespace unravel::runtime
