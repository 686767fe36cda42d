#include "services/sequence/server/store_queue.h"

#include <utility>

namespace evenphase {
namespace {

std::size_t BytesOf(const StoreQueue::Row& row) {
  std::size_t bytes = sizeof(row);
  if (const auto* of_interval = std::get_if<StreamInterval>(&row)) {
    for (const SpectrumStatistics& spectrum : of_interval->interval.spectra)
      bytes += sizeof(Statistic) * (spectrum.harmonics.size() + spectrum.interharmonics.size());
  } else {
    for (const WaveformPiece& piece : std::get<StreamEvent>(row).event.waveform)
      bytes += sizeof(Sample) * piece.samples.size();
  }
  return bytes;
}

}  // namespace

RowKind RowKindOf(IntervalKind kind) {
  constexpr std::array kKinds = {RowKind::kThreeSeconds, RowKind::kTenSeconds, RowKind::kTenMinutes,
                                 RowKind::kTwoHours};
  static_assert(kKinds.size() == kIntervalKindNames.size());
  return kKinds[static_cast<std::size_t>(kind)];
}

StoreQueue::StoreQueue(std::size_t most_bytes, DropSink dropped)
    : most_bytes_(most_bytes), dropped_(std::move(dropped)) {}

void StoreQueue::Add(Row row) {
  bytes_ += BytesOf(row);
  std::deque<Row>& lane = LaneOf(row);
  lane.push_back(std::move(row));
  Trim();
}

StoreBatch StoreQueue::Take(std::size_t bytes) {
  StoreBatch batch;
  const std::size_t before = bytes_;
  for (std::size_t k = lanes_.size(); k-- > 0;) {
    while (!lanes_[k].empty() && before - bytes_ < bytes) {
      Row row = Pop(lanes_[k]);
      if (auto* interval = std::get_if<StreamInterval>(&row)) {
        batch.intervals.push_back(std::move(*interval));
      } else {
        batch.events.push_back(std::get<StreamEvent>(std::move(row)));
      }
    }
  }
  return batch;
}

void StoreQueue::Return(StoreBatch batch) {
  const auto put_back = [this](auto& rows) {
    for (; !rows.empty(); rows.pop_back()) {
      Row row = std::move(rows.back());
      bytes_ += BytesOf(row);
      std::deque<Row>& lane = LaneOf(row);
      lane.push_front(std::move(row));
    }
  };
  put_back(batch.intervals);
  put_back(batch.events);
  Trim();
}

void StoreQueue::Purge(const std::string& stream) {
  for (std::deque<Row>& lane : lanes_) {
    std::erase_if(lane, [&](const Row& row) {
      const bool matches = std::visit([&](const auto& one) { return one.stream == stream; }, row);
      if (matches) bytes_ -= BytesOf(row);
      return matches;
    });
  }
}

std::size_t StoreQueue::rows() const {
  std::size_t count = 0;
  for (const std::deque<Row>& lane : lanes_) count += lane.size();
  return count;
}

std::deque<StoreQueue::Row>& StoreQueue::LaneOf(const Row& row) {
  RowKind kind = RowKind::kEvent;
  if (const auto* of_interval = std::get_if<StreamInterval>(&row)) {
    kind = RowKindOf(of_interval->interval.kind);
  } else if (!std::get<StreamEvent>(row).event.waveform.empty()) {
    kind = RowKind::kWaveform;
  }
  return lanes_[static_cast<std::size_t>(kind)];
}

StoreQueue::Row StoreQueue::Pop(std::deque<Row>& lane) {
  Row row = std::move(lane.front());
  lane.pop_front();
  bytes_ -= BytesOf(row);
  return row;
}

void StoreQueue::Trim() {
  for (std::size_t k = 0; k < lanes_.size(); ++k) {
    const auto kind = static_cast<RowKind>(k);
    while (bytes_ > most_bytes_ && !lanes_[k].empty()) {
      Row row = Pop(lanes_[k]);
      dropped_(kind);
      if (kind != RowKind::kWaveform) continue;
      std::get<StreamEvent>(row).event.waveform.clear();
      bytes_ += BytesOf(row);
      std::deque<Row>& lane = LaneOf(row);
      lane.push_back(std::move(row));
    }
  }
}

}  // namespace evenphase
