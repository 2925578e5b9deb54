#include "modegrid/plots/draw.hpp"

#include <gnuplot-iostream.h>
#include <unistd.h>

#include <filesystem>

#include "modegrid/expression/text.hpp"
#include "modegrid/io/files.hpp"

namespace modegrid::plots {
namespace {

bool gnuplot_is_on_path() {
  const char* path = std::getenv("PATH");
  return std::ranges::any_of(split_outside_brackets(path == nullptr ? "" : path, ":"),
                             [](std::string_view folder) {
                               return access((std::string(folder) + "/gnuplot").c_str(), X_OK) == 0;
                             });
}

}  // namespace

void require_figure_format(const std::string& path) {
  const std::string format = io::extension_of(path);
  if (format != "png" && format != "svg" && format != "pdf")
    throw Error("the figure '" + path + "' must end in .png, .svg or .pdf");
}

void draw(const analysis::Figure& figure, const std::string& path) {
  require_figure_format(path);
  if (!gnuplot_is_on_path())
    throw Error("cannot draw '" + path +
                "': gnuplot is not installed (on Debian: apt-get install gnuplot-nox)");
  const std::string script = script_for(figure, io::extension_of(path));
  io::replace_file(path, [&](const std::string& temporary) {
    {
      // The stream does not report gnuplot's exit status, so a failure empties the file instead.
      Gnuplot gnuplot("gnuplot -d > " + shell_word(temporary) + " 2> /dev/null || : > " +
                      shell_word(temporary));
      gnuplot << script;
    }
    std::error_code not_a_file;
    if (std::filesystem::file_size(temporary, not_a_file) == 0)
      throw Error("gnuplot failed to draw '" + path + "'; it needs the cairo terminals");
  });
}

}  // namespace modegrid::plots
