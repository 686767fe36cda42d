// Formats and migrations, sharing a database, and failures of the file or the server.
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <latch>
#include <sstream>
#include <thread>

#include "common/base/text.h"
#include "common/store/schema.h"
#include "tests/common/store/fixtures.h"
#include "tests/common/store/postgres_server.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using enum StoreAccess;
using testing::HasSubstr;
using testing::Not;

constexpr std::chrono::milliseconds kBrief(100);

std::string BytesOf(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path).rdbuf();
  return bytes.str();
}

std::string OpenError(const std::string& location, StoreAccess access = kWrite) {
  return InputErrorOf([&] { OpenStore(location, access); });
}

void LoadFormat1(SqlConnection& sql, bool postgres) {
  const std::string script = BytesOf(SourcePath("tests/common/store/format1.sql"));
  for (const std::string_view part : Split(script, ';')) {
    std::string statement(part);
    for (std::size_t at = 0; postgres && (at = statement.find("X'")) != std::string::npos;) {
      statement.replace(at, 2, "'\\x");
    }
    if (!statement.empty()) sql.Run(statement);
  }
}

// What a later release might bring.
std::vector<Migration> WithLeases() {
  std::vector<Migration> migrations(Migrations().begin(), Migrations().end());
  migrations.push_back({"CREATE TABLE test_leases (stream TEXT PRIMARY KEY, fence BIGINT)",
                        "INSERT INTO test_leases SELECT name, 0 FROM streams"});
  migrations.push_back({"ALTER TABLE streams ADD COLUMN test_settings TEXT"});
  return migrations;
}

void RunTogether(int threads, const std::function<void(int)>& work) {
  std::latch start(threads);
  std::vector<std::jthread> running(threads);
  for (int t = 0; t < threads; ++t) {
    running[t] = std::jthread([&, t] {
      start.arrive_and_wait();
      try {
        work(t);
      } catch (const std::exception& error) {
        ADD_FAILURE() << error.what();
      }
    });
  }
}

TEST_P(StoreTest, OpensFormat1Whole) {
  LoadFormat1(*Connect(), IsPostgres());
  ExpectFormat1Rows(*Open(kRead));
  EXPECT_EQ(StoredFormat(*Connect()), 1);
  const auto store = Open();
  ExpectFormat1Rows(*store);
  EXPECT_EQ(StoredFormat(*Connect()), std::ssize(Migrations()));
  store->Write(Format1Rows());
  ExpectFormat1Rows(*store);
}

TEST_P(StoreTest, MigratesOnceWhenManyOpenAtOnce) {
  LoadFormat1(*Connect(), IsPostgres());
  const auto reader = Open(kRead);
  PrepareSchema(*Connect(), kRead, WithLeases());
  EXPECT_EQ(StoredFormat(*Connect()), 1);
  RunTogether(4, [&](int) { PrepareSchema(*Connect(), kWrite, WithLeases()); });
  EXPECT_EQ(StoredFormat(*Connect()), std::ssize(WithLeases()));
  EXPECT_EQ(RowsIn("test_leases"), 1);
  ExpectFormat1Rows(*reader);
}

TEST_P(StoreTest, AFailedMigrationChangesNothing) {
  LoadFormat1(*Connect(), IsPostgres());
  std::vector<Migration> migrations = WithLeases();
  migrations.push_back({"DELETE FROM intervals", "SELECT * FROM no_such_table"});
  const auto sql = Connect();
  EXPECT_THAT(StoreErrorOf([&] { PrepareSchema(*sql, kWrite, migrations); }),
              HasSubstr("no_such_table"));
  EXPECT_EQ(StoredFormat(*sql), 1);
  EXPECT_THAT(sql->Tables(), Not(testing::Contains("test_leases")));
  ExpectFormat1Rows(*Open());
}

TEST_P(StoreTest, LeavesANewerStoreAlone) {
  auto running = Open();
  PrepareSchema(*Connect(), kWrite, WithLeases());
  EXPECT_THAT(StoreErrorOf([&] { running->Write(Format1Rows()); }), HasSubstr("newer evenphase"));
  running.reset();
  const std::string before = BytesOf(location);
  EXPECT_THAT(OpenError(location, kRead), HasSubstr("newer evenphase"));
  EXPECT_THAT(OpenError(location), HasSubstr("has format " + std::to_string(WithLeases().size())));
  EXPECT_TRUE(BytesOf(location) == before);
  EXPECT_EQ(RowsIn("intervals"), 0);
}

TEST_P(StoreTest, LeavesAForeignDatabaseAlone) {
  EXPECT_THAT(OpenError(location, kRead), HasSubstr("there is no "));
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
  Connect()->Run("CREATE TABLE events (guest TEXT)");
  const std::string before = BytesOf(location);
  for (const StoreAccess access : {kRead, kWrite}) {
    EXPECT_THAT(OpenError(location, access),
                HasSubstr("not an evenphase store: it has a table \"events\""));
  }
  EXPECT_TRUE(BytesOf(location) == before);
  EXPECT_EQ(Connect()->Tables().size(), 1U);
}

TEST_P(StoreTest, ManyCreateAndWriteAtOnce) {
  RunTogether(4, [&](int t) {
    for (int n = 0; n < 5; ++n) {
      const auto store = Open();
      store->Write(Format1Rows());
      store->Write({.events = {{"other", PlainEvent(EventKind::kDip, t * 100 + n)}}});
    }
  });
  ExpectFormat1Rows(*Open(kRead));
  EXPECT_EQ(Open(kRead)->ReadEvents({"other"}, {}).rows.size(), 20U);
}

TEST_P(StoreTest, ReadsBesideAWriterAndGivesUpOnItsLock) {
  const auto store = Open();
  store->Write(Format1Rows());
  const auto other = Connect();
  {
    const Transaction transaction(*other, SqlLock::kSchema);
    other->Run("DELETE FROM intervals");
    ExpectFormat1Rows(*Open(kRead));
    EXPECT_THAT(StoreErrorOf([&] { OpenStore(location, kWrite, kBrief)->Write(Format1Rows()); }),
                testing::ContainsRegex("lock|no answer"));
  }
  store->Write(Format1Rows());
  ExpectFormat1Rows(*store);
}

TEST_P(SqliteStoreTest, LeavesOtherFilesAlone) {
  for (const std::string& text :
       {std::string("x"), std::string("time,va\n"), std::string(9000, '7')}) {
    const std::string path = folder.Write("record.csv", text);
    EXPECT_THAT(OpenError(path), HasSubstr(path + ": this file is not an evenphase store"));
    EXPECT_EQ(BytesOf(path), text);
  }
  EXPECT_THAT(OpenError(folder.path()), HasSubstr("not an evenphase store"));
  EXPECT_THAT(OpenError(folder.Path("no/history.db")), HasSubstr("folder does not exist"));
  EXPECT_THAT(OpenError(""), HasSubstr("no place for a store"));
}

TEST_P(SqliteStoreTest, RestsAsOneFileUnderTheNameGiven) {
  const std::string path = folder.Path("50% a?mode=memory#ü.db");
  OpenStore(path, kWrite)->Write(Format1Rows());
  ExpectFormat1Rows(*OpenStore(path, kRead));
  const std::filesystem::directory_iterator files(folder.path());
  EXPECT_EQ(std::vector<std::filesystem::path>(begin(files), end(files)),
            std::vector<std::filesystem::path>{path});
}

void ReadWithoutTheRightToWrite(const std::string& journal_mode) {
  const ScratchFolder folder;
  const std::string path = folder.Path("history.db");
  OpenStore(path, kWrite)->Write(Format1Rows());
  ConnectToSql(path, kWrite, kPatience)->Run("PRAGMA journal_mode = " + journal_mode);
  chmod(path.c_str(), 0400);
  chmod(folder.path().c_str(), 0500);
  const auto reader = OpenStore(path, kRead);
  ExpectFormat1Rows(*reader);
  EXPECT_THAT(OpenError(path), HasSubstr("read-only"));

  chmod(folder.path().c_str(), 0700);
  chmod(path.c_str(), 0600);
  const auto writer = OpenStore(path, kWrite);
  writer->Write({.events = {{"late", PlainEvent(EventKind::kDip, kMarch)}}});
  EXPECT_EQ(reader->Streams().size(), 2U);
}

TEST_P(SqliteStoreTest, ReadsAReadOnlyFileAndNoticesALaterWriter) {
  std::fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    EXPECT_TRUE(BecomeUnprivileged());
    EXPECT_NO_THROW(ReadWithoutTheRightToWrite("DELETE"));
    EXPECT_NO_THROW(ReadWithoutTheRightToWrite("WAL"));
    std::fflush(stdout);
    _exit(HasFailure() ? 1 : 0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST_P(SqliteStoreTest, KeepsWhatWasCommittedBeforeACrash) {
  const pid_t child = fork();
  if (child == 0) {
    const auto store = Open();
    store->Write(Format1Rows());
    const auto sql = Connect();
    sql->Begin(SqlLock::kRows);
    sql->Run("DELETE FROM intervals");
    raise(SIGKILL);
  }
  waitpid(child, nullptr, 0);
  ExpectFormat1Rows(*Open(kRead));
}

TEST_P(SqliteStoreTest, StartsANewFileWhenItsOwnIsMovedAway) {
  const auto store = Open();
  store->Write(Format1Rows());
  std::filesystem::rename(location, folder.Path("old.db"));
  store->Write({.events = {{"new", PlainEvent(EventKind::kDip, kMarch)}}});
  EXPECT_EQ(Open(kRead)->Streams().at(0).name, "new");
  ExpectFormat1Rows(*OpenStore(folder.Path("old.db"), kRead));
}

TEST_P(PostgresStoreTest, OutlastsARestartOfTheServer) {
  PostgresServer& server = PostgresServer::Shared();
  const auto store = Open();
  const auto idle = Open(kRead);
  server.Stop();
  for (const std::string& error :
       {StoreErrorOf([&] { store->Write(Format1Rows()); }), StoreErrorOf([&] { Open(); })}) {
    EXPECT_THAT(error, HasSubstr("postgresql://evenphase@" + server.Address()));
    EXPECT_THAT(error, Not(HasSubstr(PostgresServer::kPassword)));
  }
  server.Start();
  store->Write(Format1Rows());
  ExpectFormat1Rows(*idle);
}

TEST_P(PostgresStoreTest, GivesUpOnASilentServer) {
  const auto sql = ConnectToSql(location, kWrite, std::chrono::milliseconds(500));
  sql->Run("SET statement_timeout = 0");
  EXPECT_EQ(StoreErrorOf([&] { sql->Run("SELECT pg_sleep(600)"); }),
            "the server gave no answer in 1 s");
}

TEST_P(PostgresStoreTest, ExplainsABadUrlWithoutItsPassword) {
  const std::string host = PostgresServer::Shared().Address();
  const std::string start = "postgresql://evenphase:";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {start + "sesame@" + host + "/postgres", "authentication failed"},
      {start + "open-sesame@" + host + "/absent", "\"absent\" does not exist"},
      {start + "sesame%zz@" + host + "/postgres", "malformed"},
      {start + "open@sesame@" + host + "/postgres", "%40"},
      {start + "open/sesame@" + host + "/postgres", "%2F"},
      {"postgresql://" + host + "/postgres?password=open&sesame", "malformed"},
      {"postgresql:/evenphase:sesame@" + host, "no place for a store"},
      {"mysql://evenphase:sesame@" + host, "no place for a store"},
      {"host=127.0.0.1 password=sesame", "no place for a store"}};
  for (const auto& [url, cause] : cases) {
    const std::string error = OpenError(url);
    EXPECT_THAT(error, HasSubstr(cause));
    EXPECT_THAT(error, Not(HasSubstr("sesame")));
  }
}

TEST(DescribeStoreTest, DropsOnlyThePassword) {
  EXPECT_EQ(DescribeStore("a:b@c.db"), "a:b@c.db");
  EXPECT_EQ(DescribeStore("postgres://u@h:5/d?sslmode=require"),
            "postgres://u@h:5/d?sslmode=require");
  EXPECT_EQ(DescribeStore("postgresql://u:p:q@h:5/d"), "postgresql://u@h:5/d");
  EXPECT_EQ(DescribeStore("postgresql://h:5/d?user=u&sslpassword=p@q"),
            "postgresql://h:5/d?user=u");
}

}  // namespace
}  // namespace evenphase
