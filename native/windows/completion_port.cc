#include "windows/completion_port.h"

#include <algorithm>
#include <array>
#include <span>
#include <system_error>
#include <utility>

namespace ringio {
namespace {

constexpr ULONG_PTR kTransferKey = 1;
constexpr ULONG_PTR kStopKey = 2;

// What `ReadFile` and `WriteFile` give when too many requests are under way, or too much memory is locked.
bool isShortage(DWORD error) {
  return error == ERROR_INVALID_USER_BUFFER || error == ERROR_NOT_ENOUGH_MEMORY ||
         error == ERROR_NOT_ENOUGH_QUOTA || error == ERROR_WORKING_SET_QUOTA ||
         error == ERROR_NO_SYSTEM_RESOURCES;
}

}  // namespace

CompletionPort::CompletionPort(std::function<void()> notify)
    : port_(::CreateIoCompletionPort(INVALID_HANDLE_VALUE, nullptr, 0, 1)), notify_(std::move(notify)) {
  if (!port_) throw std::system_error(std::make_error_code(std::errc::not_enough_memory));
  waiter_ = std::thread([this] { awaitPackets(); });
}

CompletionPort::~CompletionPort() {
  // This fails only for want of memory.
  while (!::PostQueuedCompletionStatus(port_.get(), 0, kStopKey, nullptr)) ::Sleep(1);
  waiter_.join();
}

// Not FILE_SKIP_SET_EVENT_ON_HANDLE: a `node:fs` call on a pipe of ours waits for the handle itself.
bool CompletionPort::attach(HANDLE overlapped) const {
  return ::CreateIoCompletionPort(overlapped, port_.get(), kTransferKey, 0) != nullptr &&
         ::SetFileCompletionNotificationModes(overlapped, FILE_SKIP_COMPLETION_PORT_ON_SUCCESS);
}

void CompletionPort::start(Operation& operation, std::shared_ptr<OpenFile> file) {
  Request& request = requestAt(operation.slot);
  const HANDLE handle = file->overlapped();
  const std::uint64_t limit = operation.writes() ? file->writeLimitBytes : MAXDWORD;
  request = {overlappedAt(operation.is(Trait::Disk) ? operation.position : 0), &operation, std::move(file)};
  const Span bytes{operation.data, std::min(operation.length, limit)};
  const Transfer begun = beginTransfer(operation, handle, bytes, &request.overlapped);
  // ERROR_MORE_DATA is neither a success nor a failure, and so is the one immediate result with a packet.
  if (begun.error == ERROR_IO_PENDING || begun.error == ERROR_MORE_DATA) {
    operation.holder = Holder::Kernel;
  } else {
    end(request, begun.error == ERROR_SUCCESS ? finishTransfer(handle, request.overlapped, false) : begun);
  }
}

// Whether or not this comes in time, the packet follows and says what happened.
void CompletionPort::cancel(const Operation& operation) {
  Request& request = requestAt(operation.slot);
  ::CancelIoEx(request.file->overlapped(), &request.overlapped);
}

void CompletionPort::collect(std::vector<Ended>& ended) {
  {
    const std::lock_guard lock(mutex_);
    taken_.swap(arrived_);
    hasArrived_ = false;
  }
  for (const OVERLAPPED* address : taken_) {
    // Whoever was handed the descriptor of a pipe posts packets here too, with addresses of their own.
    const auto entry = byAddress_.find(address);
    if (entry == byAddress_.end() || entry->second->operation == nullptr) continue;
    Request& request = *entry->second;
    if (!HasOverlappedIoCompleted(&request.overlapped)) continue;
    end(request, finishTransfer(request.file->overlapped(), request.overlapped, false));
  }
  taken_.clear();
  ended.insert(ended.end(), ended_.begin(), ended_.end());
  ended_.clear();
}

CompletionPort::Request& CompletionPort::requestAt(std::uint32_t slot) {
  while (requests_.size() <= slot) {
    Request& request = *requests_.emplace_back(std::make_unique<Request>());
    byAddress_[&request.overlapped] = &request;
  }
  return *requests_[slot];
}

void CompletionPort::end(Request& request, Transfer transfer) {
  Operation& operation = *std::exchange(request.operation, nullptr);
  const std::shared_ptr<OpenFile> file = std::move(request.file);
  operation.holder = Holder::Backend;
  const bool forPool = isShortage(transfer.error) || mayBePastEnd(operation, transfer);
  ended_.push_back(
      {&operation, forPool ? std::nullopt : resultOfTransfer(operation, file->overlapped(), transfer)});
}

void CompletionPort::awaitPackets() {
  std::array<OVERLAPPED_ENTRY, 256> packets;
  for (bool stopping = false; !stopping;) {
    ULONG count = 0;
    // Without a timeout, it fails only once the port is closed.
    if (!::GetQueuedCompletionStatusEx(port_.get(), packets.data(), static_cast<ULONG>(packets.size()),
                                       &count, INFINITE, FALSE)) {
      return;
    }
    std::unique_lock lock(mutex_);
    for (const OVERLAPPED_ENTRY& packet : std::span(packets.data(), count)) {
      if (packet.lpCompletionKey == kStopKey) stopping = true;
      arrived_.push_back(packet.lpOverlapped);
    }
    hasArrived_ = true;
    lock.unlock();
    if (!stopping) notify_();
  }
}

}  // namespace ringio
