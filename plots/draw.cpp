#include "modegrid/plots/draw.hpp"

#include <gnuplot-iostream.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <string>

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

/// The bytes of the drawn file; `name` is what errors call it. They pass through memory, so that no
/// failure or signal leaves a file.
std::string run_gnuplot(const std::string& script, const std::string& name) {
  if (!gnuplot_is_on_path())
    throw Error("cannot draw " + name +
                ": gnuplot is not installed (on Debian: apt-get install gnuplot-nox)");
  const int descriptor = memfd_create("figure", 0);
  if (descriptor < 0) throw Error("cannot draw " + name + ": " + std::strerror(errno));
  const std::unique_ptr<const int, void (*)(const int*)> closes(
      &descriptor, [](const int* open) { close(*open); });
  const std::string file = "/proc/self/fd/" + std::to_string(descriptor);
  {
    // The stream does not report gnuplot's exit status, so a failure empties the file instead.
    Gnuplot gnuplot("gnuplot -d > " + file + " 2> /dev/null || : > " + file);
    gnuplot << script;
  }
  std::string bytes = io::read_bytes(file);
  if (bytes.empty())
    throw Error("gnuplot failed to draw " + name + "; does it have the cairo terminals?");
  return bytes;
}

}  // namespace

void require_figure_format(const std::string& path) {
  const std::string format = io::extension_of(path);
  if (format != "png" && format != "svg" && format != "pdf")
    throw Error("the figure '" + path + "' must end in .png, .svg or .pdf");
}

void draw(const analysis::Figure& figure, const std::string& path) {
  require_figure_format(path);
  const std::string bytes =
      run_gnuplot(script_for(figure, io::extension_of(path)), "'" + path + "'");
  io::write_file(path, [&](std::ostream& out) { out << bytes; });
}

std::string svg_of(const analysis::Figure& figure) {
  // A page shrinks its figures, so their text starts larger.
  return run_gnuplot(script_for(figure, "svg", 17), "the page's figures");
}

}  // namespace modegrid::plots
