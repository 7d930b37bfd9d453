#include "recorder/runtime/search/repeated_runs.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/backends/pages.hpp"
#include "recorder/runtime/models/c11_history.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"

namespace unravel::runtime {

void repeat_runs(Thread& main) {
    using protocol::Halt;
    if (run_fiber(main) != Halt::None)
        halt_search(Halt::Unsupported);
    take_snapshot();

    const ThreadLife life = main;
    const bool has_history = session.memory_model == trace::MemoryModel::C11;
    ByteWriter writer;
    writer.clear();
    save_program_stack(main, writer);
    save_runtime_stack(main, writer);
    writer.put_span(main.stores.entries());
    writer.put_span(main.stores.bytes());
    writer.put_span(c11::save());

    const protocol::Plan& plan = session.plan();
    for (std::uint64_t done = 0; done < plan.search.runs; ++done) {
        session.seed = seed_of_run(plan.run + done * plan.search.run_stride);
        if (const Halt halt = run_fiber(main); halt != Halt::Done)
            halt_search(halt);
        session.channel->search.progress.store(done + 1, std::memory_order_relaxed);

        rewind_memory();
        static_cast<ThreadLife&>(main) = life;
        main.life.store(Life::Running, std::memory_order_relaxed);
        main.queued_on.store(0, std::memory_order_relaxed);
        ByteReader reader(writer.bytes());
        load_program_stack(main, reader);
        load_runtime_stack(main, reader);
        const auto entries = reader.take_span<StoreBuffer::Entry>();
        main.stores.restore(entries, reader.take_span<char>());
        if (has_history)
            c11::restore(reader.take_span<char>());
    }
    halt_search(Halt::Done);
}

} // namespace unravel::runtime
