#include "edge-agent/spool/spool_folder.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <filesystem>
#include <system_error>
#include <utility>

#include "common/base/text.h"
#include "edge-agent/spool/segment_reader.h"

namespace evenphase {
namespace {

constexpr mode_t kFileMode = 0640;

std::string FileName(std::uint64_t segment) { return fmt::format("{:020}.segment", segment); }

std::optional<std::uint64_t> SegmentNamed(const std::string& name) {
  std::uint64_t segment = 0;
  std::from_chars(name.data(), name.data() + name.size(), segment);
  return name == FileName(segment) ? std::optional(segment) : std::nullopt;
}

int WriteAt(const Descriptor& file, std::string_view bytes, std::uint64_t offset) {
  while (!bytes.empty()) {
    const ssize_t done = pwrite(file.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (done <= 0) return done < 0 ? errno : EIO;
    bytes.remove_prefix(done);
    offset += done;
  }
  return 0;
}

// False too when the file has been deleted or replaced.
bool IsAt(const Descriptor& file, const std::string& path) {
  struct stat held = {};
  struct stat named = {};
  return file.is_open() && fstat(file.get(), &held) == 0 && stat(path.c_str(), &named) == 0 &&
         held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

struct Tail {
  std::optional<FoundRecord> last;  // That is sound.
  std::string payload;
  std::uint64_t heads_after = 0;
};

// Reads as little as it can, so that a large spool does not delay the start.
Tail FindTail(const SegmentReader& reader) {
  for (std::uint64_t span = 16384;; span *= 4) {
    Tail tail;
    std::uint64_t offset = reader.size() - std::min(span, reader.size());
    while (const std::optional<FoundRecord> record = reader.Find(offset)) {
      std::optional<std::string> payload = reader.Payload(*record);
      offset = payload ? record->end_offset() : record->payload_offset;
      ++tail.heads_after;
      if (payload) tail = {.last = record, .payload = std::move(*payload)};
    }
    if (tail.last || span >= reader.size()) return tail;
  }
}

}  // namespace

UnwritableSpool::UnwritableSpool(const std::string& folder, int error)
    : InputError({.file = folder,
                  .cause = "cannot keep a spool here: " + std::generic_category().message(error),
                  .remedy = "give --spool a folder that this user can write, or \"memory\""}) {}

SpoolFolder::SpoolFolder(std::string path, std::string stream)
    : path_(std::move(path)), state_path_(path_ + "/spool.state"), stream_(std::move(stream)) {
  // A limit on the size of files is then an error of the write, and does not end the process.
  std::signal(SIGXFSZ, SIG_IGN);
}

std::string SpoolFolder::PathOf(std::uint64_t segment) const {
  return path_ + "/" + FileName(segment);
}

int SpoolFolder::Lock() {
  std::error_code error;
  std::filesystem::create_directories(path_, error);
  if (error) return error.value();
  Descriptor folder(open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder.is_open() || flock(folder.get(), LOCK_EX | LOCK_NB) != 0) return errno;
  lock_ = std::move(folder);
  return 0;
}

// The folder could not be made at the start, or has been removed or mounted anew since.
int SpoolFolder::Reclaim(std::uint64_t spool_id) {
  if (IsAt(lock_, path_)) return 0;
  if (const int error = Lock()) return error;
  bool is_ours = false;
  try {
    is_ours = std::ranges::all_of(
        List(), [&](const Listed& file) { return !file.header || file.header->id == spool_id; });
  } catch (const std::runtime_error&) {
    is_ours = false;
  }
  if (is_ours) return 0;
  lock_ = Descriptor();
  return EEXIST;
}

std::vector<SpoolFolder::Listed> SpoolFolder::List() const {
  std::vector<Listed> files;
  std::uint64_t id = 0;
  for (const auto& entry : std::filesystem::directory_iterator(path_)) {
    const std::string path = entry.path();
    Listed file = {.segment = SegmentNamed(entry.path().filename())};
    if (!file.segment && entry.path() != state_path_) continue;
    file.header =
        DecodeSpoolHeader(SegmentReader::OfFile(0, path).Bytes(0, kSpoolHeaderBytes), path);
    if (file.header && file.header->stream != stream_) {
      throw InputError({.file = path_,
                        .cause = fmt::format("this is the spool of stream {}, not of {}",
                                             Quote(file.header->stream), Quote(stream_)),
                        .remedy = "give each stream a folder of its own"});
    }
    if (file.header && id == 0) id = file.header->id;
    if (file.header && file.header->id != id) {
      throw InputError({.file = path_,
                        .cause = "the folder holds the files of two spools",
                        .remedy = "move away the files that were copied into it"});
    }
    files.push_back(std::move(file));
  }
  std::ranges::sort(files, {}, &Listed::segment);
  return files;
}

SpoolRemains SpoolFolder::Recover() {
  const int error = Lock();
  if (error == EWOULDBLOCK) {
    throw InputError({.file = path_,
                      .cause = "another agent is using this spool",
                      .remedy = "stop that one, or give another folder with --spool"});
  }
  // The first write will meet the same, and is tried again until the disk recovers.
  if (error == ENOSPC || error == EDQUOT || error == EIO) return {};
  if (error != 0) throw UnwritableSpool(path_, error);
  if (access(path_.c_str(), W_OK | X_OK) != 0 && errno != EROFS)
    throw UnwritableSpool(path_, errno);

  SpoolRemains remains;
  try {
    const std::vector<Listed> files = List();
    for (const Listed& file : files) {
      if (!file.header) continue;
      remains.id = file.header->id;
      remains.highest_position = std::max(remains.highest_position, file.header->next_position);
      if (!file.segment) remains.committed = file.header->mark;
    }
    for (const Listed& file : files) {
      if (file.segment) RecoverSegment(file, remains);
    }
  } catch (const std::system_error& failure) {
    throw UnwritableSpool(path_, failure.code().value());
  }
  return remains;
}

void SpoolFolder::RecoverSegment(const Listed& file, SpoolRemains& remains) {
  const std::string path = PathOf(*file.segment);
  const SegmentReader reader = SegmentReader::OfFile(remains.id, path);
  Tail tail = FindTail(reader);
  const std::uint64_t end = tail.last ? tail.last->end_offset() : 0;
  if (end < reader.size()) remains.damaged_records += std::max<std::uint64_t>(1, tail.heads_after);
  if (!tail.last) {
    Remove(*file.segment);
    return;
  }
  std::error_code ignored;  // Nothing is added to this file, so the damage would do no harm.
  if (end < reader.size()) std::filesystem::resize_file(path, end, ignored);
  SpoolMark before = reader.Find(0).value_or(*tail.last).head.mark;
  before = {before.position - 1, before.number - 1, before.signal_ns};
  remains.segments.push_back({.name = *file.segment,
                              .before = file.header ? file.header->mark : before,
                              .last = tail.last->head.mark,
                              .bytes = end});
  remains.highest_position = std::max(remains.highest_position, tail.last->head.mark.position);
  remains.newest_payload = std::move(tail.payload);
}

// In place, which needs no free space. Should it tear, the segments tell all that is vital.
int SpoolFolder::WriteState(const SpoolHeader& header) {
  if (const int error = Reclaim(header.id)) return error;
  const Descriptor file(open(state_path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, kFileMode));
  if (!file.is_open()) return errno;
  const int error = WriteAt(file, EncodeSpoolHeader(header), 0);
  syncer_.Changed(state_path_);
  return error;
}

int SpoolFolder::SyncState() {
  if (const int error = SyncPath(state_path_)) return error;
  // The folder may be new too. The one above it need not be readable.
  SyncPath(path_ + "/..");
  return SyncPath(path_);
}

int SpoolFolder::Create(std::uint64_t spool_id, std::uint64_t segment, std::string_view bytes) {
  active_ = Descriptor();
  if (const int error = Reclaim(spool_id)) return error;
  active_path_ = PathOf(segment);
  active_bytes_ = 0;
  active_ =
      Descriptor(open(active_path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, kFileMode));
  if (!active_.is_open()) return errno;
  const int error = Append(bytes);
  if (error != 0) Remove(segment);
  syncer_.Changed(path_);
  return error;
}

int SpoolFolder::Append(std::string_view bytes) {
  if (const int error = WriteAt(active_, bytes, active_bytes_)) {
    std::error_code ignored;  // What stays is cut off at the next start.
    std::filesystem::resize_file(active_path_, active_bytes_, ignored);
    active_ = Descriptor();
    return error;
  }
  active_bytes_ += bytes.size();
  syncer_.Changed(active_path_);
  return 0;
}

void SpoolFolder::Remove(std::uint64_t segment) {
  const std::string path = PathOf(segment);
  if (path == active_path_) active_ = Descriptor();
  syncer_.Removed(path);
  unlink(path.c_str());
}

int SpoolFolder::Check() {
  if (active_.is_open() && !IsAt(active_, active_path_)) {
    active_ = Descriptor();
    return ENOENT;
  }
  return syncer_.TakeError();
}

}  // namespace evenphase
