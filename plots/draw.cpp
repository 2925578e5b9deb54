#include "modegrid/plots/draw.hpp"

#include <gnuplot-iostream.h>
#include <unistd.h>

#include <filesystem>

#include "modegrid/base/text.hpp"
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

/// `name` is what errors call the figure.
void run_gnuplot(const std::string& script, const std::string& file, const std::string& name) {
  if (!gnuplot_is_on_path())
    throw Error("cannot draw " + name +
                ": gnuplot is not installed (on Debian: apt-get install gnuplot-nox)");
  {
    // The stream does not report gnuplot's exit status, so a failure empties the file instead.
    Gnuplot gnuplot("gnuplot -d > " + shell_word(file) + " 2> /dev/null || : > " +
                    shell_word(file));
    gnuplot << script;
  }
  std::error_code not_a_file;
  if (std::filesystem::file_size(file, not_a_file) == 0)
    throw Error("gnuplot failed to draw " + name + "; it needs the cairo terminals");
}

}  // namespace

void require_figure_format(const std::string& path) {
  const std::string format = io::extension_of(path);
  if (format != "png" && format != "svg" && format != "pdf")
    throw Error("the figure '" + path + "' must end in .png, .svg or .pdf");
}

void draw(const analysis::Figure& figure, const std::string& path) {
  require_figure_format(path);
  const std::string script = script_for(figure, io::extension_of(path));
  io::replace_file(path, [&](const std::string& temporary) {
    run_gnuplot(script, temporary, "'" + path + "'");
  });
}

std::string svg_of(const analysis::Figure& figure) {
  std::string file = std::filesystem::temp_directory_path() / "modegrid-XXXXXX";
  const int descriptor = mkstemp(file.data());
  if (descriptor < 0) throw Error("cannot make the temporary file '" + file + "' for a figure");
  close(descriptor);
  const std::unique_ptr<const char, int (*)(const char*)> removes(file.c_str(), unlink);
  // A page shrinks its figures, so their text starts larger.
  run_gnuplot(script_for(figure, "svg", 17), file, "the page's figures");
  return io::read_text(file);
}

}  // namespace modegrid::plots
