#include "recorder/launcher/standard_input.hpp"

#include "proto/reader.hpp"

#include <array>
#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>

namespace unravel::recorder {
namespace {

using Form = trace::StandardInput::Form;

/// It goes into one frame of the file.
constexpr std::size_t most_input = std::size_t{256} << 20;
constexpr const char* own_input = "/proc/self/fd/0";

bool is_own_input_a_file() {
    struct stat status {};
    return ::fstat(STDIN_FILENO, &status) == 0 && S_ISREG(status.st_mode) && ::access(own_input, R_OK) == 0;
}

/// Reading its terminal would stop a job in the background.
bool is_in_background() {
    const pid_t foreground = ::tcgetpgrp(STDIN_FILENO);
    return foreground > 0 && foreground != ::getpgrp();
}

} // namespace

InputSource::InputSource() : is_live_(true) {
    input_.form = is_own_input_a_file() ? Form::File : Form::OpenPipe;
    if (input_.form == Form::File)
        file_start_ = ::lseek(STDIN_FILENO, 0, SEEK_CUR);
}

InputSource::InputSource(trace::StandardInput recorded) : input_(std::move(recorded)) {
    // The user can give a replay the file that was too large to store.
    if (input_.form == Form::Omitted) {
        is_live_ = is_own_input_a_file();
        input_.form = Form::File;
    }
}

trace::StandardInput InputSource::copy_of(const Share& share) {
    const std::lock_guard guard(mutex_);
    if (!is_live_ || share.form != Form::File || share.size == 0)
        return {share.form, input_.bytes.substr(0, share.size)};
    std::error_code ignored;
    const auto bytes =
        std::filesystem::file_size(own_input, ignored) <= most_input ? trace::read_file(own_input) : fail("too large");
    if (!bytes)
        return {Form::Omitted, ""};
    return {Form::File, bytes->substr(std::min(static_cast<std::size_t>(file_start_), bytes->size()))};
}

void InputSource::fetch() {
    pollfd own{STDIN_FILENO, POLLIN, 0};
    if (!is_live_ || input_.form != Form::OpenPipe || ::poll(&own, 1, 0) <= 0 || is_in_background())
        return;
    std::array<char, 65536> buffer;
    const ssize_t count = ::read(STDIN_FILENO, buffer.data(), buffer.size());
    if (count > 0)
        input_.bytes.append(buffer.data(), static_cast<std::size_t>(count));
    else if (count == 0 || (errno != EINTR && errno != EAGAIN))
        input_.form = Form::ClosedPipe;
}

Result<InputFeed> InputFeed::open(InputSource& source) {
    InputFeed feed(source);
    std::unique_lock guard(source.mutex_);
    feed.is_file_ = source.input_.form == Form::File;
    if (feed.is_file_) {
        feed.read_end_ = Descriptor(source.is_live_ ? ::open(own_input, O_RDONLY | O_CLOEXEC)
                                                    : ::memfd_create("input", MFD_CLOEXEC));
        if (!feed.read_end_ || !feed.read_end_.write_all(source.input_.bytes) ||
            ::lseek(feed.descriptor(), source.file_start_, SEEK_SET) < 0)
            return fail("cannot give the program its standard input: {}", system_message());
        return feed;
    }
    guard.unlock();
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0)
        return fail("cannot create a pipe: {}", system_message());
    feed.read_end_ = Descriptor(ends[0]);
    feed.write_end_ = Descriptor(ends[1]);
    ::fcntl(ends[1], F_SETFL, O_NONBLOCK);
    feed.pump(false);
    return feed;
}

bool InputFeed::pump(bool wanted) {
    if (!write_end_)
        return true;
    const std::lock_guard guard(source_->mutex_);
    const std::string& bytes = source_->input_.bytes;
    if (wanted && passed_ == bytes.size())
        source_->fetch();
    if (passed_ < bytes.size())
        passed_ += static_cast<std::size_t>(
            std::max<ssize_t>(::write(write_end_.get(), bytes.data() + passed_, bytes.size() - passed_), 0));
    if (passed_ == bytes.size() && source_->input_.form == Form::ClosedPipe)
        write_end_ = Descriptor();
    return passed_ <= most_input;
}

InputSource::Share InputFeed::share(bool wanted) const {
    if (!is_file_)
        return {write_end_ ? Form::OpenPipe : Form::ClosedPipe, passed_};
    const bool was_read = wanted || ::lseek(descriptor(), 0, SEEK_CUR) != source_->file_start_;
    return {Form::File, was_read ? SIZE_MAX : 0};
}

} // namespace unravel::recorder
