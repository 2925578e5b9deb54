#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace modegrid::app {

/// Shows what is being done and for how long, on a terminal, once the work has taken a while. A
/// thread of its own keeps it moving during steps that report nothing.
class StatusLine {
 public:
  explicit StatusLine(std::string first);
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine();

  void set(const std::string& status);

 private:
  void show_until_done();

  std::mutex mutex_;
  std::condition_variable woken_;
  std::string status_;
  bool done_ = false;
  std::thread shower_;
};

}  // namespace modegrid::app
