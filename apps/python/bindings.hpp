/// What the parts of the extension module share.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "modegrid/base/progress.hpp"
#include "modegrid/options/options.hpp"

namespace modegrid::python {

namespace nb = nanobind;

template <class T>
using Vector = nb::ndarray<T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
using Result = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::span<T> span_of(const Vector<T>& array) {
  return {array.data(), array.size()};
}

/// NumPy takes the values over, and they live as long as `owner`.
template <class T, class Owner>
Result<T> array_of(std::span<T> values, Owner owner) {
  const nb::capsule keeper(new Owner(std::move(owner)),
                           [](void* kept) noexcept { delete static_cast<Owner*>(kept); });
  return {values.data(), {values.size()}, keeper};
}

template <class T>
Result<T> array_of(std::vector<T> values) {
  const std::span<T> all(values);
  return array_of(all, std::move(values));
}

/// Python ends a daemon thread that asks for the GIL at exit by unwinding its stack, which C++
/// turns into an abort. Such a thread waits here instead, until the process ends.
template <class Take>
auto take_gil(Take take) {
  struct Stop {
    ~Stop() {
      while (!has_gil) std::this_thread::sleep_for(std::chrono::hours(1));
    }
    bool has_gil = false;
  } stop;
  const auto state = take();
  stop.has_gil = true;
  return state;
}

/// Runs long work without the GIL, and brings what Python raises meanwhile back to the caller.
class Unlocked {
 public:
  template <class Work>
  auto run(Work work) {
    std::optional<decltype(work())> result;
    std::exception_ptr failure;
    PyThreadState* const thread = PyEval_SaveThread();
    try {
      result.emplace(work());
    } catch (...) {
      failure = std::current_exception();
    }
    take_gil([thread] {
      PyEval_RestoreThread(thread);
      return thread;
    });
    if (raised_ || failure) std::rethrow_exception(raised_ ? raised_ : failure);
    return std::move(result).value();
  }

  /// From any thread. Returns false if this or an earlier call raised.
  bool call_python(const std::function<void()>& call) {
    const PyGILState_STATE state = take_gil(PyGILState_Ensure);
    try {
      if (!has_raised_) call();
    } catch (...) {
      raised_ = std::current_exception();
      has_raised_ = true;
    }
    PyGILState_Release(state);
    return !has_raised_;
  }

  /// Looks for Ctrl-C, though not so often that waiting for the GIL would cost time.
  bool goes_on(const std::function<void()>& meanwhile = {}) {
    const auto now = std::chrono::steady_clock::now();
    if (std::this_thread::get_id() != caller_ || now - looked_ < std::chrono::milliseconds(100))
      return !has_raised_;
    looked_ = now;
    return call_python([&] {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (meanwhile) meanwhile();
    });
  }

  /// `show` gets the status, unless it is None.
  Progress progress(nb::handle show = Py_None) {
    return [this, show](const std::string& status) {
      return goes_on([&] {
        if (!show.is_none()) show(status);
      });
    };
  }

 private:
  std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point looked_ = std::chrono::steady_clock::now();
  std::exception_ptr raised_;
  std::atomic<bool> has_raised_ = false;
};

void bind_inputs(nb::module_& module);
void bind_formulas(nb::module_& module);
void bind_requests(nb::module_& module);
void bind_solving(nb::module_& module);

}  // namespace modegrid::python
