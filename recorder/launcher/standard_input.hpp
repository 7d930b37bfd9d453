// The program's standard input. Every run gets the same bytes, and a trace keeps them.
#pragma once

#include "proto/descriptor.hpp"
#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <mutex>

namespace unravel::recorder {

/// All the input that has come so far. Several runs may use it at once.
class InputSource {
public:
    /// Our own standard input. A pipe or a terminal is read only once a program asks for it.
    InputSource();
    explicit InputSource(trace::StandardInput recorded);

    /// What a run was given, for its trace.
    struct Share {
        trace::StandardInput::Form form = trace::StandardInput::Form::ClosedPipe;
        std::size_t size = 0;
    };
    trace::StandardInput copy_of(const Share& share);

private:
    friend class InputFeed;

    /// Reads what has come, without waiting.
    void fetch();

    std::mutex mutex_;
    trace::StandardInput input_;
    bool is_live_ = false;
    off_t file_start_ = 0;
};

/// The input of one run.
class InputFeed {
public:
    static Result<InputFeed> open(InputSource& source);

    /// For the program to inherit.
    int descriptor() const { return read_end_.get(); }
    /// Passes on what the program has room for. Returns false if there is more input than a trace can hold.
    bool pump(bool wanted);
    InputSource::Share share(bool wanted) const;

private:
    explicit InputFeed(InputSource& source) : source_(&source) {}

    InputSource* source_;
    Descriptor read_end_; ///< We keep it open, so that writing never raises SIGPIPE.
    Descriptor write_end_;
    bool is_file_ = false;
    std::size_t passed_ = 0;
};

} // namespace unravel::recorder
