// A program that used everything would be too large to enumerate, and its parts would seldom meet. So each one draws a
// few idioms and a few memory orders, and uses only those. Whatever waits usually gets a partner that ends the wait,
// since a program that ends has outcomes to compare, and one that fails has only a verdict.
#include "generated/generator.hpp"

#include "support/sketch.hpp"

#include <array>
#include <string_view>
#include <utility>

namespace unravel::test::generated {
namespace {

constexpr std::size_t most_spawned = 4;

enum class Idiom : std::uint8_t {
    Litmus,
    Update,
    Data,
    Message,
    Spin,
    Mutex,
    Rwlock,
    SpinLock,
    Semaphore,
    Condition,
    Heap,
    Print
};
constexpr std::size_t idiom_count = static_cast<std::size_t>(Idiom::Print) + 1;

/// Compilers evaluate the operands in different orders, so only one of a sum's may roll the dice.
Code operator+(Code first, const Code& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

Code unless_zero(const Code& body) {
    return Code{{.action = Action::JumpIfZero, .operand = static_cast<int>(body.size()) + 1}} + body;
}

std::size_t steps_in(const Code& code) {
    return static_cast<std::size_t>(
        std::ranges::count_if(code, [](const Instruction& next) { return next.action < Action::Set; }));
}

class Generator {
public:
    explicit Generator(std::uint64_t seed) : dice_(seed) {}

    Program generate() {
        is_litmus_ = dice_.one_in(4);
        for (std::size_t count = is_litmus_ ? 0 : 1 + dice_.below(3); count > 0; --count)
            idioms_.push_back(static_cast<Idiom>(dice_.below(idiom_count)));
        if (is_litmus_)
            idioms_ = {Idiom::Litmus, Idiom::Litmus, Idiom::Litmus, dice_.one_in(2) ? Idiom::Update : Idiom::Litmus};
        const std::initializer_list<std::string_view> palettes{"r", "rrb", "b", "bs", "bss", "rs", "s", "rcalbs"};
        read_orders_ = pick(palettes);
        write_orders_ = dice_.one_in(2) ? read_orders_ : pick(palettes);
        // Seq_cst loads of weaker stores are where C11 and x86 are hardest to reconcile.
        if (is_litmus_ && dice_.one_in(3)) {
            read_orders_ = "s";
            write_orders_ = pick<std::string_view>({"b", "r", "bs"});
        }
        asserts_ = !is_litmus_ && dice_.one_in(5);
        annotates_ = dice_.one_in(3);
        is_careless_ = dice_.one_in(4);

        plan_threads(is_litmus_ ? pick({2, 2, 2, 3}) : pick({1, 2, 2, 2, 3, 3, 3, 4, 4}), is_litmus_ ? 8 : 2);
        if (!is_litmus_ && dice_.one_in(6))
            add_endless_loop();
        const std::size_t steps = 7 + dice_.below(6);
        for (std::size_t turn = 0; total_steps() < steps || turn < starts_.size() - 1; ++turn)
            add_work(starts_[dice_.one_in(is_litmus_ ? 20 : 7) ? 0 : 1 + turn % (starts_.size() - 1)]);
        for (std::size_t routine = 0; routine < pieces_.size(); ++routine)
            add_children(routine);
        pieces_[0].push_back(report());

        Program program{.has_endless_loop = endless_ != 0};
        for (const std::vector<Code>& pieces : pieces_) {
            Code& code = program.routines.emplace_back();
            for (const Code& piece : pieces)
                code = code + piece;
        }
        return program;
    }

private:
    /// Every thread that runs the routine `parent` starts one like this.
    struct Start {
        std::size_t routine = 0;
        int argument = 0;
        std::size_t parent = 0;
    };

    template <class Item>
    Item pick(std::initializer_list<Item> items) {
        return items.begin()[dice_.below(items.size())];
    }

    std::size_t threads_running(std::size_t routine) const {
        std::size_t count = routine == 0 ? 1 : 0;
        for (const Start& start : starts_)
            count += routine != 0 && start.routine == routine ? threads_running(start.parent) : 0;
        return count;
    }

    std::size_t spawned() const {
        std::size_t count = 0;
        for (std::size_t routine = 1; routine < pieces_.size(); ++routine)
            count += threads_running(routine);
        return count;
    }

    std::size_t total_steps() const {
        std::size_t count = 0;
        for (std::size_t routine = 0; routine < pieces_.size(); ++routine)
            for (const Code& piece : pieces_[routine])
                count += steps_in(piece) * threads_running(routine);
        return count;
    }

    /// A routine uses the two objects of each bank that begin at its argument. So arguments 0 and 2 share nothing, and
    /// 1 shares something with both.
    void plan_threads(std::size_t count, std::size_t odds_of_twin) {
        const bool has_two_groups = count > 2 && dice_.one_in(2);
        while (spawned() < count) {
            const int group = has_two_groups && spawned() >= 2 ? 2 : 0;
            Start start{pieces_.size(), dice_.one_in(4 * odds_of_twin) ? 1 : group};
            if (starts_.size() > 1 && dice_.one_in(odds_of_twin)) {
                const Start& earlier = starts_[1 + dice_.below(starts_.size() - 1)];
                start.routine = earlier.routine;
                start.parent = earlier.parent;
            } else {
                start.parent = dice_.one_in(odds_of_twin + 1) ? dice_.below(pieces_.size()) : 0;
                pieces_.emplace_back();
            }
            starts_.push_back(start);
            if (spawned() > most_spawned) {
                starts_.pop_back();
                return;
            }
        }
    }

    /// Weakened to what C allows: a load cannot release, and a store cannot acquire.
    MemoryOrder order_for(bool reads, bool writes) {
        const std::string_view letters = writes && (!reads || dice_.one_in(2)) ? write_orders_ : read_orders_;
        const auto order =
            static_cast<MemoryOrder>(std::string_view("rcalbs").find(letters[dice_.below(letters.size())]));
        if (order == MemoryOrder::Relaxed || order == MemoryOrder::SeqCst || (reads && writes))
            return order;
        return writes ? MemoryOrder::Release : order == MemoryOrder::Consume ? order : MemoryOrder::Acquire;
    }

    int any_index() { return dice_.one_in(3) ? 1 : 0; }
    int fresh_value() { return 1 + stores_++ % 5; }

    Code load(Bank bank, int index) { return {{Action::Load, bank, index, 0, order_for(true, false)}}; }
    Code store(Bank bank, int index) { return {{Action::Store, bank, index, fresh_value(), order_for(false, true)}}; }

    Code note() {
        if (asserts_ && dice_.one_in(3))
            return {{.action = Action::AssertNot, .operand = static_cast<int>(dice_.below(4))}};
        return is_in_loop_ ? Code{} : Code{{Action::Note}};
    }

    Code maybe_fence() {
        const MemoryOrder order = dice_.one_in(2) ? MemoryOrder::SeqCst : order_for(true, true);
        return dice_.one_in(5) ? Code{{.action = Action::Fence, .order = order}} : Code{};
    }

    /// Accesses mostly cross over between two variables, since that is where the memory models differ.
    Code litmus(const Start& start) {
        const std::size_t turn = pieces_[start.routine].size();
        const int index = static_cast<int>((start.routine + turn + (dice_.one_in(6) ? 1 : 0)) % 2);
        Code code = turn != 0 ? maybe_fence() : Code{};
        const bool stores = dice_.one_in(turn == 0 ? 6 : 4) == (turn != 0);
        if (stores)
            code = code + store(Bank::Atomic, index);
        if (!stores || dice_.one_in(3) != (read_orders_ == "s")) {
            code = code + load(Bank::Atomic, index);
            code = code + note();
        }
        return code;
    }

    Code update(int index) {
        const Action action = pick({Action::Add, Action::Exchange, Action::CompareExchange, Action::Increment});
        Instruction change{action, Bank::Atomic, index, fresh_value(), order_for(true, true)};
        if (dice_.one_in(2) && change.order != MemoryOrder::Relaxed && change.order != MemoryOrder::Release)
            change.failure_order = change.order == MemoryOrder::AcqRel ? MemoryOrder::Acquire : change.order;
        const Code expect = action == Action::Increment         ? load(Bank::Atomic, index)
                            : action == Action::CompareExchange ? Code{{Action::Set}}
                                                                : Code{};
        return expect + Code{change} + (dice_.one_in(3) ? Code{} : note());
    }

    Code use_data(int index, bool may_write = true) {
        const Code read = load(Bank::Data, index);
        if (!may_write || dice_.one_in(3))
            return read + note();
        if (is_in_loop_ || dice_.one_in(2))
            return store(Bank::Data, index);
        return read +
               Code{{.action = Action::Store, .bank = Bank::Data, .index = index, .operand = 1, .adds_value = true}};
    }

    Code guarded_work(int index, bool may_write, bool may_nest) {
        if (may_nest && dice_.one_in(6))
            return locked(Bank::Mutex, 1 - index, false);
        if (!is_in_loop_ && dice_.one_in(6))
            return dice_.one_in(2) ? store(Bank::Atomic, any_index()) : update(any_index());
        return use_data(is_careless_ ? any_index() : index, may_write || is_careless_);
    }

    Code request(int index) const { return annotates_ ? Code{{Action::Request, Bank::Section, index}} : Code{}; }

    Code in_section(int index, bool is_shared, const Code& body) const {
        const Instruction enter{.action = Action::Enter, .bank = Bank::Section, .index = index, .is_shared = is_shared};
        Instruction leave = enter;
        leave.action = Action::Leave;
        return annotates_ ? Code{enter} + body + Code{leave} : body;
    }

    Code locked(Bank bank, int index, bool may_nest = true) {
        Instruction lock{.action = dice_.one_in(4) ? Action::TryLock : Action::Lock,
                         .bank = bank,
                         .index = index,
                         .is_shared = bank == Bank::Rwlock && !dice_.one_in(3)};
        Instruction unlock = lock;
        unlock.action = Action::Unlock;
        const Code work = guarded_work(index, !lock.is_shared, may_nest);
        const Code rest = (may_nest ? in_section(index, lock.is_shared, work) : work) + Code{unlock};
        if (lock.action == Action::TryLock)
            return Code{lock} + note() + unless_zero(rest);
        return (may_nest ? request(index) : Code{}) + Code{lock} + rest;
    }

    Code spin_locked(int index) {
        const bool is_sound = !is_careless_ || dice_.one_in(2);
        const Code lock{
            {Action::TestAndSet, Bank::SpinLock, index, 1, is_sound ? MemoryOrder::Acquire : order_for(true, true)}};
        const Code unlock{
            {Action::Store, Bank::SpinLock, index, 0, is_sound ? MemoryOrder::Release : order_for(false, true)}};
        return request(index) + lock + in_section(index, false, guarded_work(index, true, false)) + unlock;
    }

    Code use_heap(int index) {
        const Code read = load(Bank::Block, 0);
        const Code noted = Code{{Action::Set}} + read + note();
        if (is_careless_ && dice_.one_in(3))
            return load(Bank::Pointer, index) + noted;
        const bool gives = dice_.one_in(2);
        const Code fill = gives ? Code{{Action::Allocate}} + store(Bank::Block, 0) : Code{};
        const MemoryOrder order = is_careless_ ? order_for(true, true) : MemoryOrder::AcqRel;
        return fill + Code{{Action::Exchange, Bank::Pointer, index, gives ? 1 : 0, order}} + noted +
               Code{{Action::Free}};
    }

    /// Has another thread run the code, on the same objects as it would be for the waiter.
    void add_partner(const Start& waiter, Code code) {
        std::vector<Start> partners;
        for (const Start& other : starts_)
            if (other.routine != waiter.routine && other.routine != 0 && other.routine != endless_ &&
                other.argument == waiter.argument)
                partners.push_back(other);
        const Start& partner =
            partners.empty() || dice_.one_in(5) ? starts_[0] : partners[dice_.below(partners.size())];
        for (Instruction& instruction : code)
            instruction.index = (instruction.index + waiter.argument - partner.argument + bank_size) % bank_size;
        if (!is_careless_ || !dice_.one_in(4))
            pieces_[partner.routine].insert(pieces_[partner.routine].begin(), code);
    }

    /// Each thread that runs the waiter's routine needs a partner, or one for each argument if `serves_all`.
    void add_partners(const Start& waiter, const Code& code, bool serves_all) {
        std::array<bool, bank_size> is_served{};
        for (const Start& start : starts_)
            for (std::size_t copy = 0; start.routine == waiter.routine && copy < threads_running(start.parent); ++copy)
                if (!std::exchange(is_served[start.argument], serves_all))
                    add_partner(start, code);
    }

    Code receive_message(const Start& start, int index, bool spins) {
        const Bank payload = dice_.one_in(3) ? Bank::Atomic : Bank::Data;
        const Bank flag = spins && is_careless_ && dice_.one_in(2) ? Bank::Data : Bank::Atomic;
        Code send = store(payload, 1 - index);
        send = send + maybe_fence();
        add_partners(start, send + store(flag, index), true);

        Code look = load(flag, index);
        look[0].action = spins ? Action::Await : Action::Load;
        Code read = maybe_fence();
        read = read + load(payload, 1 - index);
        read = read + note();
        return look + (spins ? read : unless_zero(read));
    }

    Code take_semaphore(const Start& start, int index) {
        const bool hands_over = dice_.one_in(2);
        const Code post{{Action::Unlock, Bank::Semaphore, index}};
        add_partners(start, hands_over ? store(Bank::Data, index) + post : post, false);
        const Code read = hands_over ? use_data(index, false) : Code{};
        if (dice_.one_in(3))
            return Code{{Action::TryLock, Bank::Semaphore, index}} + note() + unless_zero(read);
        return Code{{Action::Lock, Bank::Semaphore, index}} + read;
    }

    Code wait_for_condition(const Start& start, int index) {
        const Code lock{{Action::Lock, Bank::Mutex, index}};
        const Code unlock{{Action::Unlock, Bank::Mutex, index}};
        const bool wakes_all = dice_.one_in(2);
        const Code wake{{wakes_all ? Action::Broadcast : Action::Signal, Bank::Condition, index}};
        const Code set = lock + store(Bank::Data, index);
        add_partners(start, set + (dice_.one_in(2) ? wake + unlock : unlock + wake), wakes_all || is_careless_);

        const Code test = load(Bank::Data, index);
        Code wait = Code{{Action::Enqueue, Bank::Condition, index}} + unlock +
                    Code{{Action::Wake, Bank::Condition, index}} + lock + test;
        wait.push_back({.action = Action::JumpIfZero, .operand = -static_cast<int>(wait.size())});
        const Code skip{{.action = Action::JumpUnlessZero, .operand = static_cast<int>(wait.size()) + 1}};
        return lock + test + skip + wait + note() + unlock;
    }

    Code work_with_lock(Idiom idiom, int index) {
        return idiom == Idiom::SpinLock ? spin_locked(index)
                                        : locked(idiom == Idiom::Mutex ? Bank::Mutex : Bank::Rwlock, index);
    }

    Code work_for(const Start& start) {
        const int index = any_index();
        // Main is the partner of last resort, so it never needs one itself.
        const bool may_wait = start.routine != 0;
        switch (const Idiom idiom = idioms_[dice_.below(idioms_.size())]) {
        case Idiom::Litmus:
            return litmus(start);
        case Idiom::Update:
            return update(index);
        case Idiom::Data:
            return use_data(index);
        case Idiom::Message:
        case Idiom::Spin:
            return may_wait ? receive_message(start, index, idiom == Idiom::Spin) : update(index);
        case Idiom::Mutex:
        case Idiom::Rwlock:
        case Idiom::SpinLock:
            return work_with_lock(idiom, index);
        case Idiom::Semaphore:
            return may_wait ? take_semaphore(start, index) : Code{{Action::TryLock, Bank::Semaphore, index}} + note();
        case Idiom::Condition:
            return may_wait ? wait_for_condition(start, index) : locked(Bank::Mutex, index);
        case Idiom::Heap:
            return use_heap(index);
        default:
            return {{.action = Action::Print, .operand = static_cast<int>(start.routine)}};
        }
    }

    void add_work(Start start) {
        start = start.routine == endless_ ? starts_[0] : start;
        Code work = work_for(start);
        pieces_[start.routine].push_back(std::move(work));
    }

    /// A reduction must not leave the other threads out while it follows such a loop. Nobody joins the thread, and it
    /// neither counts nor notes anything, so that its states repeat.
    void add_endless_loop() {
        endless_ = pieces_.size() - 1;
        const Idiom idiom = pick({Idiom::Mutex, Idiom::Mutex, Idiom::Rwlock, Idiom::SpinLock});
        idioms_.push_back(idiom);
        annotates_ = !dice_.one_in(4);
        is_in_loop_ = true;
        Code loop = work_with_lock(idiom, any_index()) + Code{{Action::Set}};
        is_in_loop_ = false;
        loop.push_back({.action = Action::JumpIfZero, .operand = -static_cast<int>(loop.size())});
        pieces_[endless_].push_back(loop);
    }

    /// Most children start before their parent's work and are joined after it, but any order may occur.
    void add_children(std::size_t routine) {
        std::vector<Code>& pieces = pieces_[routine];
        const int weight = is_litmus_ ? 1000 : pick({0, 1, 1000, 1000});
        const std::size_t odds_of_disorder = is_litmus_ ? 16 : 4;
        std::size_t spawn = 0;
        int handle = 0;
        for (const Start& start : starts_) {
            if (start.routine == 0 || start.parent != routine)
                continue;
            spawn += dice_.one_in(odds_of_disorder) ? dice_.below(pieces.size() - spawn + 1) : 0;
            pieces.insert(pieces.begin() + static_cast<std::ptrdiff_t>(spawn++),
                          {{.action = Action::Spawn,
                            .index = start.argument,
                            .operand = static_cast<int>(start.routine),
                            .handle = handle}});
            const std::size_t join =
                pieces.size() - (dice_.one_in(odds_of_disorder) ? dice_.below(pieces.size() - spawn + 1) : 0);
            if (start.routine != endless_ && !dice_.one_in(2 * odds_of_disorder))
                pieces.insert(pieces.begin() + static_cast<std::ptrdiff_t>(join),
                              {{.action = Action::Join, .operand = weight, .handle = handle}});
            ++handle;
        }
    }

    /// Main ends by printing what the threads have seen, and some of what they have left in memory.
    Code report() {
        Code code;
        for (const Bank bank : {Bank::Atomic, Bank::Data})
            for (int index = 0; index < bank_size; ++index)
                if (is_written(bank, index) && !dice_.one_in(3))
                    code = code + Code{{Action::Load, bank, index}, {Action::Note}};
        return code + Code{{Action::Print}};
    }

    bool is_written(Bank bank, int index) const {
        for (const Start& start : starts_)
            for (const Code& piece : pieces_[start.routine])
                for (const Instruction& next : piece)
                    if (next.bank == bank && (next.index + start.argument) % bank_size == index &&
                        next.action > Action::Load && next.action < Action::Fence && next.action != Action::Await)
                        return true;
        return false;
    }

    Dice dice_;
    std::vector<Idiom> idioms_;
    /// A letter for each order, in which `l` is release and `b` is both acquire and release.
    std::string_view read_orders_;
    std::string_view write_orders_;
    bool is_litmus_ = false; ///< The program has only atomics, and shows all that its threads see.
    bool asserts_ = false;
    bool annotates_ = false;
    bool is_careless_ = false; ///< The program may use the wrong lock, forget a wake-up or keep a stale pointer.
    std::size_t endless_ = 0;  ///< The routine that loops for ever, if not 0.
    bool is_in_loop_ = false;
    int stores_ = 0;
    std::vector<Start> starts_{Start{}};
    /// For each routine, pieces of code between which others can be put.
    std::vector<std::vector<Code>> pieces_{1};
};

} // namespace

Program generate_program(std::uint64_t seed) {
    return Generator(seed).generate();
}

} // namespace unravel::test::generated
