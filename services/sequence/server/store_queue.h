#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <variant>

#include "common/store/store.h"

namespace evenphase {

// What is lost when the queue is full, in that order. A dropped waveform leaves its event.
enum class RowKind { kThreeSeconds, kWaveform, kTenSeconds, kTenMinutes, kTwoHours, kEvent };
inline constexpr std::array<std::string_view, 6> kRowKindNames = {"3s",    "waveform", "10s",
                                                                  "10min", "2h",       "event"};

// The rows that wait for the store, within a limit on their memory.
class StoreQueue {
 public:
  using Row = std::variant<StreamInterval, StreamEvent>;
  using DropSink = std::function<void(RowKind)>;

  StoreQueue(std::size_t most_bytes, DropSink dropped);

  void Add(Row row);
  // Removes about `bytes` of the rows that matter most, and at least one if there is any.
  StoreBatch Take(std::size_t bytes);
  // Puts a batch that could not be written back at the head.
  void Return(StoreBatch batch);

  // Removes a stream's rows, which are not counted as dropped.
  void Purge(const std::string& stream);

  bool IsHalfFull() const { return bytes_ > most_bytes_ / 2; }
  std::size_t rows() const;
  std::size_t bytes() const { return bytes_; }

 private:
  std::deque<Row>& LaneOf(const Row& row);
  Row Pop(std::deque<Row>& lane);
  void Trim();

  std::size_t most_bytes_;
  DropSink dropped_;
  std::array<std::deque<Row>, kRowKindNames.size()> lanes_;  // By RowKind, each oldest first.
  std::size_t bytes_ = 0;
};

RowKind RowKindOf(IntervalKind kind);

}  // namespace evenphase
