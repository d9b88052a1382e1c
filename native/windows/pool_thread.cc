#include "windows/pool_thread.h"

namespace ringio {
namespace {

// Set once by each worker, so that no blocking call has to be handed its thread.
thread_local PoolThread* currentThread = nullptr;

}  // namespace

// THREAD_TERMINATE is the right that `CancelSynchronousIo` asks for.
PoolThread::PoolThread()
    : thread_(::OpenThread(THREAD_TERMINATE, FALSE, ::GetCurrentThreadId())),
      event_(::CreateEventW(nullptr, TRUE, FALSE, nullptr)) {
  currentThread = this;
}

PoolThread& PoolThread::current() {
  return *currentThread;
}

std::int64_t PoolThread::untilCancelled(const Operation& operation,
                                        const std::function<std::int64_t()>& call) {
  if (operation.cancelled) return kCancelled;
  const std::int64_t result = interruptibly(call, [this] { cancelSynchronousIo(); });
  return result == kEcanceled && operation.cancelled ? kCancelled : result;
}

bool PoolThread::pause(const Operation& operation, std::chrono::milliseconds duration) {
  std::unique_lock lock(mutex_);
  return !interrupted_.wait_for(lock, duration, [&] { return operation.cancelled.load(); });
}

void PoolThread::interrupt() {
  const std::lock_guard lock(mutex_);
  if (end_ != nullptr) (*end_)();
  interrupted_.notify_one();
}

// ERROR_NOT_FOUND means that the call has not begun or is over. The pool asks again until the job ends.
void PoolThread::cancelSynchronousIo() const {
  ::CancelSynchronousIo(thread_.get());
}

void PoolThread::arm(const std::function<void()>* end) {
  const std::lock_guard lock(mutex_);
  end_ = end;
}

}  // namespace ringio
