#include "edge-agent/spool/spool.h"

#include <algorithm>
#include <cerrno>
#include <random>
#include <utility>

namespace evenphase {
namespace {

// A frame may have to start a segment.
constexpr std::uint64_t kOverheadBytes = kSpoolHeaderBytes + kRecordHeadBytes;
// Only a disk that keeps failing, or thousands of restarts, make so many.
constexpr std::size_t kMostSegments = 16384;

// Small enough that little is dropped at once, and so few that their list stays small.
std::uint64_t SegmentBytes(std::uint64_t limit_bytes) {
  return std::min(limit_bytes / 16, std::max<std::uint64_t>(4'000'000, limit_bytes / 4096));
}

std::uint64_t NewId() {
  std::random_device random;
  return std::uniform_int_distribution<std::uint64_t>(1, INT64_MAX)(random);
}

bool IsInMemory(const SpoolSegment& segment) { return !segment.memory.empty(); }

}  // namespace

Spool::Spool(SpoolOptions options)
    : options_(std::move(options)),
      id_(NewId()),
      next_position_(std::max<std::uint64_t>(1, options_.now_unix_us)) {
  options_.fallback_bytes = options_.folder
                                ? std::min(options_.fallback_bytes, options_.limit_bytes)
                                : options_.limit_bytes;
  if (!options_.folder) return;
  Inherit(folder_.emplace(*options_.folder, options_.stream).Recover());
  // The next run then starts beyond this one, even if none of this one's frames reaches the disk.
  if (SaveState()) Succeeds(folder_->SyncState());
}

void Spool::Inherit(SpoolRemains remains) {
  tally_.damaged_records = remains.damaged_records;
  if (remains.id == 0) return;
  id_ = remains.id;
  next_position_ = std::max(next_position_, remains.highest_position + kSpoolRestartLeap);
  newest_ = committed_ = remains.committed;
  inherited_payload_ = std::move(remains.newest_payload);
  for (SpoolSegment& segment : remains.segments) {
    if (segment.last.position > newest_.position) newest_ = segment.last;
    bytes_ += segment.bytes;
    segments_.push_back(std::move(segment));
  }
  Trim();
}

bool Spool::Succeeds(int error) {
  if (error == 0) return true;
  ++tally_.write_errors;
  tally_.last_errno = error;
  failing_ = true;
  if (memory_bytes_ == 0) last_is_open_ = false;
  return false;
}

bool Spool::SaveState() {
  return !folder_ ||
         Succeeds(folder_->WriteState({id_, next_position_, committed_, options_.stream}));
}

void Spool::Append(std::string_view payload, std::uint64_t signal_ns) {
  const SpoolMark mark = {next_position_++, newest_.number + 1, newest_.signal_ns + signal_ns};
  const std::string record = EncodeRecord(id_, mark, payload);
  MakeRoom(payload.size() + kOverheadBytes);
  if (!IsOnDisk() || !Store(record, mark, false)) Store(record, mark, true);
  newest_ = mark;
  Trim();
}

void Spool::MakeRoom(std::uint64_t bytes) {
  while (!segments_.empty() &&
         (bytes_ + bytes > options_.limit_bytes || segments_.size() >= kMostSegments)) {
    Remove(segments_.begin());
  }
  while (memory_bytes_ > 0 && memory_bytes_ + bytes > options_.fallback_bytes) {
    // On a full disk the oldest frames make way. If that wins no space, the rest of them stay.
    const bool is_full = tally_.last_errno == ENOSPC || tally_.last_errno == EDQUOT;
    if (is_full && !IsInMemory(segments_.front()) && freed_bytes_ < options_.fallback_bytes) {
      freed_bytes_ += segments_.front().bytes;
      Remove(segments_.begin());
      MoveToDisk();
    } else {
      Remove(std::ranges::find_if(segments_, IsInMemory));
    }
  }
}

bool Spool::Store(const std::string& record, const SpoolMark& mark, bool in_memory) {
  const std::uint64_t most_bytes =
      SegmentBytes(in_memory ? options_.fallback_bytes : options_.limit_bytes);
  const bool starts = !last_is_open_ || segments_.back().bytes + record.size() > most_bytes;
  const std::string first =
      starts ? EncodeSpoolHeader({id_, mark.position, newest_, options_.stream}) + record : "";
  const std::string& bytes = starts ? first : record;
  if (!in_memory &&
      !Succeeds(starts ? folder_->Create(id_, mark.position, bytes) : folder_->Append(bytes))) {
    return false;
  }
  if (starts) segments_.push_back({.name = mark.position, .before = newest_});
  SpoolSegment& segment = segments_.back();
  if (in_memory) {
    if (starts) segment.memory.reserve(most_bytes);
    segment.memory += bytes;
    memory_bytes_ += bytes.size();
  }
  segment.last = mark;
  segment.bytes += bytes.size();
  bytes_ += bytes.size();
  last_is_open_ = true;
  return true;
}

void Spool::Tend() {
  if (folder_ && Succeeds(folder_->Check()) && failing_) MoveToDisk();
}

void Spool::MoveToDisk() {
  if (!SaveState()) return;
  for (SpoolSegment& segment : segments_) {
    if (!IsInMemory(segment)) continue;
    if (!Succeeds(folder_->Create(id_, segment.name, segment.memory))) return;
    memory_bytes_ -= segment.bytes;
    std::string().swap(segment.memory);
    freed_bytes_ = 0;
  }
  failing_ = false;
}

void Spool::Remove(const std::deque<SpoolSegment>::iterator& segment) {
  tally_.dropped_frames += UncommittedOf(*segment).frames;
  bytes_ -= segment->bytes;
  memory_bytes_ -= segment->memory.size();
  if (!IsInMemory(*segment)) folder_->Remove(segment->name);
  if (segment + 1 == segments_.end()) last_is_open_ = false;
  segments_.erase(segment);
}

void Spool::Trim() {
  while (segments_.size() > 1 && segments_.front().last.position <= committed_.position)
    Remove(segments_.begin());
}

void Spool::Commit(std::uint64_t position) {
  position = std::min(position, newest_.position);
  if (position <= committed_.position) return;
  const auto segment = std::ranges::find_if(
      segments_, [&](const SpoolSegment& one) { return one.last.position > position; });
  if (segment == segments_.end()) {
    committed_ = newest_;
  } else {
    commit_place_ = Seek(*segment, ReaderOf(*segment), position);
    committed_ = commit_place_.mark;
  }
  committed_.position = position;
  Trim();
  SaveState();
}

void Spool::SkipPast(std::uint64_t position) {
  if (position < next_position_) return;
  next_position_ = position + kSpoolRestartLeap;
  SaveState();
}

SegmentReader Spool::ReaderOf(const SpoolSegment& segment) const {
  return IsInMemory(segment) ? SegmentReader::OfMemory(id_, segment.memory)
                             : SegmentReader::OfFile(id_, folder_->PathOf(segment.name));
}

Spool::Place Spool::Seek(const SpoolSegment& segment, const SegmentReader& reader,
                         std::uint64_t position) const {
  Place place = {segment.name, 0, segment.before};
  for (const Place& known : {commit_place_, read_place_}) {
    if (known.segment == segment.name && known.mark.position <= position &&
        known.offset > place.offset) {
      place = known;
    }
  }
  for (auto record = reader.Find(place.offset); record && record->head.mark.position <= position;
       record = reader.Find(place.offset)) {
    place = {segment.name, record->end_offset(), record->head.mark};
  }
  return place;
}

std::vector<SpooledFrame> Spool::Read(std::uint64_t after, std::size_t most_frames,
                                      std::size_t most_bytes) {
  after = std::max(after, committed_.position);
  std::vector<SpooledFrame> frames;
  std::size_t bytes = 0;
  for (const SpoolSegment& segment : segments_) {
    if (segment.last.position <= after) continue;
    const SegmentReader reader = ReaderOf(segment);
    Place place = Seek(segment, reader, after);
    std::uint64_t offset = place.offset;
    while (const std::optional<FoundRecord> record = reader.Find(offset)) {
      std::optional<std::string> payload = reader.Payload(*record);
      offset = payload ? record->end_offset() : record->payload_offset;
      const SpoolMark& mark = record->head.mark;
      // A failing disk can put a sound block in the wrong place.
      if (!payload || mark.number <= place.mark.number || mark.number > segment.last.number)
        continue;
      CountDamage(place.mark.number, mark.number - 1);
      read_place_ = place = {segment.name, offset, mark};
      bytes += payload->size();
      frames.push_back({mark.position, std::move(*payload)});
      if (frames.size() >= most_frames || bytes >= most_bytes) return frames;
    }
    CountDamage(place.mark.number, segment.last.number);
  }
  return frames;
}

// Each only once, however often it is asked for.
void Spool::CountDamage(std::uint64_t after_number, std::uint64_t last_number) {
  after_number = std::max(after_number, last_damaged_number_);
  if (last_number <= after_number) return;
  tally_.damaged_records += last_number - after_number;
  last_damaged_number_ = last_number;
}

bool Spool::HasRoomFor(std::size_t payload_bytes) const {
  const std::uint64_t bytes = payload_bytes + kOverheadBytes;
  return IsCommitted() ||
         (bytes_ + bytes <= options_.limit_bytes && segments_.size() < kMostSegments &&
          (memory_bytes_ == 0 || memory_bytes_ + bytes <= options_.fallback_bytes));
}

bool Spool::IsHalfFull() const {
  if (IsCommitted() || segments_.empty()) return false;
  const bool partly_committed = commit_place_.segment == segments_.front().name;
  return bytes_ - (partly_committed ? commit_place_.offset : 0) >= options_.limit_bytes / 2 ||
         (folder_ && memory_bytes_ >= options_.fallback_bytes / 2);
}

SpoolBacklog Spool::UncommittedOf(const SpoolSegment& segment) const {
  if (segment.last.position <= committed_.position) return {};
  const SpoolMark& from = committed_.number > segment.before.number ? committed_ : segment.before;
  return {segment.last.number - from.number, segment.last.signal_ns - from.signal_ns};
}

SpoolBacklog Spool::Uncommitted() const {
  SpoolBacklog sum;
  for (const SpoolSegment& segment : segments_) {
    const SpoolBacklog part = UncommittedOf(segment);
    sum = {sum.frames + part.frames, sum.signal_ns + part.signal_ns};
  }
  return sum;
}

std::uint64_t Spool::UncommittedFramesInMemory() const {
  std::uint64_t frames = 0;
  for (const SpoolSegment& segment : segments_) {
    if (IsInMemory(segment)) frames += UncommittedOf(segment).frames;
  }
  return frames;
}

}  // namespace evenphase
