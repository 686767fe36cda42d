#include <fmt/core.h>
#include <sqlite3.h>
#include <unistd.h>

#include <filesystem>
#include <optional>
#include <thread>

#include "common/base/error.h"
#include "common/store/sql.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;

// SQLite's own waits grow to 100 ms, which would miss the gaps between another's transactions.
constexpr std::chrono::milliseconds kLockPoll(1);

class Locked : public StoreError {
 public:
  Locked() : StoreError("another program holds its lock for too long") {}
};

[[noreturn]] void RefuseFile() {
  throw InputError({.cause = "this file is not an evenphase store",
                    .remedy = "give the path of a store, or of a new file"});
}

// Absolute and with links resolved, as SQLite puts its journal beside the file itself.
fs::path CheckedPath(const std::string& given, StoreAccess access) {
  std::error_code error;
  fs::path path = fs::weakly_canonical(fs::absolute(given), error);
  if (error) throw InputError({.cause = "cannot be opened: " + error.message()});
  if (fs::exists(path, error)) {
    // SQLite takes a file of one byte for an empty database.
    if (!fs::is_regular_file(path, error) || fs::file_size(path, error) == 1) RefuseFile();
  } else if (access == StoreAccess::kRead) {
    throw InputError({.cause = "there is no such store",
                      .remedy = "check the path, or fill a store with evenphase import"});
  } else if (!fs::is_directory(path.parent_path(), error)) {
    throw InputError({.cause = "its folder does not exist", .remedy = "create the folder"});
  }
  return path;
}

bool MayWrite(const fs::path& path) {
  const auto allows = [](const fs::path& place) { return eaccess(place.c_str(), W_OK) == 0; };
  return allows(path.parent_path()) && (allows(path) || errno == ENOENT);
}

// When the file last changed. Absent while a writer has a journal beside it.
std::optional<fs::file_time_type> RestingSince(const fs::path& path) {
  std::error_code error;
  for (const char* suffix : {"-wal", "-journal"}) {
    if (fs::exists(path.string() + suffix, error)) return std::nullopt;
  }
  return fs::last_write_time(path, error);
}

std::string FileUri(const fs::path& path) {
  std::string uri = "file:";
  for (const char letter : path.string()) {
    const bool special = letter == '%' || letter == '?' || letter == '#';
    uri += special ? fmt::format("%{:02X}", static_cast<int>(letter)) : std::string(1, letter);
  }
  return uri;
}

int Bind(sqlite3_stmt* statement, int place, const SqlValue& value) {
  if (const auto* whole = std::get_if<std::int64_t>(&value)) {
    return sqlite3_bind_int64(statement, place, *whole);
  }
  if (const auto* real = std::get_if<double>(&value)) {
    return sqlite3_bind_double(statement, place, *real);
  }
  if (const auto* text = std::get_if<std::string>(&value)) {
    return sqlite3_bind_text64(statement, place, text->data(), text->size(), nullptr, SQLITE_UTF8);
  }
  if (const auto* blob = std::get_if<SqlBlob>(&value)) {
    return sqlite3_bind_blob64(statement, place, blob->bytes.data(), blob->bytes.size(), nullptr);
  }
  return sqlite3_bind_null(statement, place);
}

SqlValue ColumnOf(sqlite3_stmt* statement, int column) {
  const int type = sqlite3_column_type(statement, column);
  if (type == SQLITE_NULL) return {};
  if (type == SQLITE_INTEGER) return std::int64_t{sqlite3_column_int64(statement, column)};
  if (type == SQLITE_FLOAT) return sqlite3_column_double(statement, column);
  const auto* first = static_cast<const char*>(sqlite3_column_blob(statement, column));
  std::string bytes(first, first + sqlite3_column_bytes(statement, column));
  if (type == SQLITE_TEXT) return bytes;
  return SqlBlob{std::move(bytes)};
}

class SqliteConnection final : public SqlConnection {
 public:
  SqliteConnection(fs::path path, StoreAccess access, std::chrono::milliseconds timeout)
      : path_(std::move(path)), timeout_(timeout) {
    const bool writing = access == StoreAccess::kWrite;
    if (!MayWrite(path_)) {
      if (writing) {
        throw InputError({.cause = "the file or its folder is read-only",
                          .remedy = "allow writing to both, or choose another place"});
      }
      // SQLite would want to make files beside it, which would fail, or shut its owner out.
      unlocked_since_ = RestingSince(path_);
    }
    // A reader too asks to write, if it may, so that it can recover from a writer's crash.
    sqlite3* opened = nullptr;
    const int status = sqlite3_open_v2(
        (FileUri(path_) + (unlocked_since_ ? "?immutable=1" : "")).c_str(), &opened,
        SQLITE_OPEN_URI | SQLITE_OPEN_READWRITE | (writing ? SQLITE_OPEN_CREATE : 0), nullptr);
    database_.reset(opened);
    if (status != SQLITE_OK) {
      throw InputError({.cause = "cannot be opened: " +
                                 std::generic_category().message(sqlite3_system_errno(opened))});
    }
    sqlite3_busy_handler(opened, WaitForLock, this);
    Run(writing ? "PRAGMA foreign_keys = ON" : "PRAGMA query_only = ON");
  }

  // The last to leave folds the log back, so that a store at rest is one ordinary file.
  ~SqliteConnection() override {
    if (!has_log_) return;
    sqlite3_busy_handler(database_.get(), nullptr, nullptr);
    sqlite3_exec(database_.get(), "PRAGMA journal_mode = DELETE", nullptr, nullptr, nullptr);
  }

  SqlResult Run(const std::string& sql, const SqlRow& values = {}) override {
    sqlite3_stmt* statement = nullptr;
    Check(sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &statement, nullptr));
    const std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> owner(statement,
                                                                           sqlite3_finalize);
    for (std::size_t v = 0; v < values.size(); ++v) {
      const int place = sqlite3_bind_parameter_index(statement, fmt::format("${}", v + 1).c_str());
      Check(Bind(statement, place, values[v]));
    }
    SqlResult result;
    int status = SQLITE_OK;
    while ((status = sqlite3_step(statement)) == SQLITE_ROW) {
      SqlRow& row = result.rows.emplace_back();
      for (int c = 0; c < sqlite3_column_count(statement); ++c) {
        row.push_back(ColumnOf(statement, c));
      }
    }
    Check(status);
    result.changed = sqlite3_changes64(database_.get());
    return result;
  }

  void Begin(SqlLock /*lock*/) override {
    int moved = 0;
    sqlite3_file_control(database_.get(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    if (moved != 0) throw ConnectionLost("the file was moved or deleted");
    Run("BEGIN IMMEDIATE");
  }

  std::vector<std::string> Tables() override {
    std::vector<std::string> names;
    for (const SqlRow& row : Run("SELECT name FROM sqlite_master WHERE type IN ('table', 'view') "
                                 "AND substr(name, 1, 7) <> 'sqlite_'")
                                 .rows) {
      names.push_back(As<std::string>(row[0]));
    }
    return names;
  }

  // A transaction has the whole database to itself, so rows need no locks.
  SqlDialect Dialect() const override {
    return {.now_ms = "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)"};
  }

  // With a write-ahead log, readers and the writer do not wait for each other.
  void SetUpForWriting() override {
    const auto deadline = std::chrono::steady_clock::now() + timeout_;
    while (!has_log_) {
      try {
        if (Tables().empty()) Run("PRAGMA auto_vacuum = INCREMENTAL");
        Run("PRAGMA journal_mode = WAL");
        has_log_ = true;
      } catch (const Locked&) {
        // Of two that change the mode at once, SQLite fails one without waiting.
        if (std::chrono::steady_clock::now() > deadline) throw;
        std::this_thread::sleep_for(kLockPoll);
      }
    }
    Run("PRAGMA synchronous = FULL");
    Run("PRAGMA journal_size_limit = 16777216");
  }

  // The pause lets a waiting writer in, as SQLite keeps no queue for its lock.
  void Shrink() override {
    std::this_thread::sleep_for(3 * kLockPoll);
    Run("PRAGMA incremental_vacuum");
    std::this_thread::sleep_for(3 * kLockPoll);
  }

 private:
  static int WaitForLock(void* connection, int tries) {
    std::this_thread::sleep_for(kLockPoll);
    return tries * kLockPoll < static_cast<SqliteConnection*>(connection)->timeout_ ? 1 : 0;
  }

  void Check(int status) const {
    if (unlocked_since_ && unlocked_since_ != RestingSince(path_)) {
      throw ConnectionLost("the file changed while it was read");
    }
    if (status == SQLITE_OK || status == SQLITE_DONE) return;
    if (status == SQLITE_NOTADB) RefuseFile();
    if (status == SQLITE_BUSY) throw Locked();
    const std::string text = sqlite3_errmsg(database_.get());
    if (status == SQLITE_TOOBIG) throw InputError({.cause = text});
    if (status == SQLITE_IOERR) throw StoreError(text + "; check the disk and its free room");
    throw StoreError(status == SQLITE_CORRUPT ? text + "; restore it from a backup" : text);
  }

  fs::path path_;
  std::chrono::milliseconds timeout_;
  // Set while the file is read without locks, which holds only as long as nobody writes to it.
  std::optional<fs::file_time_type> unlocked_since_;
  bool has_log_ = false;
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, sqlite3_close};
};

}  // namespace

std::unique_ptr<SqlConnection> ConnectToSqlite(const std::string& path, StoreAccess access,
                                               std::chrono::milliseconds timeout) {
  return std::make_unique<SqliteConnection>(CheckedPath(path, access), access, timeout);
}

}  // namespace evenphase
