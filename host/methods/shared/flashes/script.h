// Lets a plan whose every trial depends on the last be written from top to bottom. A script runs
// until it has a trial to give, and goes on when the plan is asked for the next.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace photorig {

template <class Result>
class [[nodiscard]] Script {
 public:
  struct promise_type {
    struct BackToCaller {
      bool await_ready() const noexcept { return false; }
      std::coroutine_handle<> await_suspend(
          std::coroutine_handle<promise_type> own) const noexcept {
        return own.promise().caller;
      }
      void await_resume() const noexcept {}
    };

    Script get_return_object() {
      return Script(std::coroutine_handle<promise_type>::from_promise(*this));
    }
    std::suspend_always initial_suspend() const noexcept { return {}; }
    BackToCaller final_suspend() const noexcept { return {}; }
    void return_value(Result value) { result.emplace(std::move(value)); }
    void unhandled_exception() { failure = std::current_exception(); }

    std::coroutine_handle<> caller = std::noop_coroutine();
    std::optional<Result> result;
    std::exception_ptr failure;
  };

  Script(Script&& other) noexcept : own_(std::exchange(other.own_, {})) {}
  Script& operator=(Script&&) = delete;
  ~Script() {
    if (own_) own_.destroy();
  }

  // For the outermost script, which no other awaits.
  std::coroutine_handle<> beginning() const { return own_; }
  bool done() const { return own_.done(); }

  bool await_ready() const noexcept { return false; }
  std::coroutine_handle<> await_suspend(std::coroutine_handle<> caller) noexcept {
    own_.promise().caller = caller;
    return own_;
  }
  Result await_resume() {
    if (own_.promise().failure) std::rethrow_exception(own_.promise().failure);
    return std::move(*own_.promise().result);
  }

 private:
  explicit Script(std::coroutine_handle<promise_type> own) : own_(own) {}

  std::coroutine_handle<promise_type> own_;
};

// Stops all the scripts under way, and notes where they are to go on.
struct ScriptPause {
  std::coroutine_handle<>* go_on;

  bool await_ready() const noexcept { return false; }
  void await_suspend(std::coroutine_handle<> here) const noexcept { *go_on = here; }
  void await_resume() const noexcept {}
};

}  // namespace photorig
