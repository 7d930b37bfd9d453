#include "private_matter.hpp"

#include "console.hpp"

namespace unravel::cli {

void add_omission_flags(Parser& parser, trace::Omissions& omissions) {
    parser.flag("--no-source", omissions.source, "Leave out the source files");
    parser.flag("--no-values", omissions.values, "Leave out the values and the input; a zip then cannot be replayed");
    parser.flag("--no-input", omissions.input,
                "Leave out what it read from standard input, files, sockets and processes; the same");
    parser.flag("--no-output", omissions.output, "Leave out what the program printed");
    parser.flag("--no-arguments", omissions.arguments, "Leave out the arguments; a zip then cannot be replayed");
    parser.flag("--no-paths", omissions.paths, "Leave out the folders of all files");
}

void print_private_matter(const std::vector<replay::PrivateMatter>& matters) {
    for (const replay::PrivateMatter& matter : matters)
        print_line(fmt::format("  {:<11}{}", matter.name, matter.contents.empty() ? "none" : matter.contents));
    print_line("--no-source, --no-values, --no-input, --no-output, --no-arguments and --no-paths leave each out.");
}

Json private_matter_json(const std::vector<replay::PrivateMatter>& matters) {
    Json json = Json::object();
    for (const replay::PrivateMatter& matter : matters)
        if (!matter.contents.empty())
            json[matter.name] = matter.contents;
    return json;
}

} // namespace unravel::cli
