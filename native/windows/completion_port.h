#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <unordered_map>
#include <vector>

#include "windows/open_files.h"
#include "windows/transfers.h"

namespace ringio {

// Overlapped reads, and writes to pipes, on one completion port. Node's event loop cannot wait on a port
// other than its own, so a thread does. All methods but `attach` are for the JavaScript thread.
class CompletionPort {
 public:
  struct Ended {
    Operation* operation;
    // Nothing if the operation has to be tried again, on the pool.
    std::optional<std::int64_t> result;
  };

  // `notify` is called from the waiting thread when there is something to `collect`. Throws
  // `std::system_error` if the system refuses the port or the thread.
  explicit CompletionPort(std::function<void()> notify);
  // Every operation must have been collected.
  ~CompletionPort();
  CompletionPort(const CompletionPort&) = delete;
  CompletionPort& operator=(const CompletionPort&) = delete;

  // Gives false if the handle cannot be used for `start`.
  bool attach(HANDLE overlapped) const;
  void start(Operation& operation, std::shared_ptr<OpenFile> file);
  void cancel(const Operation& operation);
  void collect(std::vector<Ended>& ended);
  bool hasEnded() const { return hasArrived_.load(); }

 private:
  struct Request {
    OVERLAPPED overlapped{};
    // Both are set while the system has the request.
    Operation* operation = nullptr;
    std::shared_ptr<OpenFile> file;
  };

  Request& requestAt(std::uint32_t slot);
  void end(Request& request, Transfer transfer);
  void awaitPackets();

  UniqueHandle port_;
  std::function<void()> notify_;
  // By slot, and by the address that a packet carries.
  std::vector<std::unique_ptr<Request>> requests_;
  std::unordered_map<const OVERLAPPED*, Request*> byAddress_;
  std::vector<Ended> ended_;

  std::mutex mutex_;
  std::vector<const OVERLAPPED*> arrived_;
  std::atomic<bool> hasArrived_{false};
  std::vector<const OVERLAPPED*> taken_;
  std::thread waiter_;
};

}  // namespace ringio
