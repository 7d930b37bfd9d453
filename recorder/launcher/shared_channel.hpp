#pragma once

#include "proto/descriptor.hpp"
#include "proto/result.hpp"
#include "recorder/launcher/run_plan.hpp"

#include <memory>

namespace unravel::recorder {

/// The launcher's end of the memory that it shares with one run, with the plan written into it.
class SharedChannel {
public:
    /// Either may be empty.
    struct Folders {
        std::string libraries; ///< Copies of the program's own.
        std::string stage;     ///< For the files of a run that has recorded facts in place of the outside.
    };

    static Result<SharedChannel> create(const RunPlan& plan, const trace::Program& program,
                                        const std::vector<protocol::Amendment>& amendments, const Folders& folders,
                                        const std::vector<protocol::KnownCode>& known_code);

    protocol::Channel& get() const { return *mapping_; }
    int descriptor() const { return file_.get(); }

private:
    struct Unmap {
        std::size_t size;
        void operator()(protocol::Channel* channel) const;
    };
    using Mapping = std::unique_ptr<protocol::Channel, Unmap>;

    SharedChannel(Descriptor file, Mapping mapping) : file_(std::move(file)), mapping_(std::move(mapping)) {}

    Descriptor file_;
    Mapping mapping_;
};

} // namespace unravel::recorder
