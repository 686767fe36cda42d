// The states of compensators, and their audit log.
#include <thread>

#include "common/base/error.h"
#include "common/store/control_ledger.h"
#include "common/store/schema.h"
#include "tests/common/store/fixtures.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;

void AddAMark(AuditEntry& entry) { entry.after = entry.before + "x"; }

std::vector<std::int64_t> NumbersOf(ControlLedger& ledger, const std::string& stream) {
  std::vector<std::int64_t> numbers;
  PageRequest request = {.size = 2};
  do {
    const Page<AuditEntry> page = ledger.ReadAudit(stream, request);
    for (const AuditEntry& entry : page.rows) numbers.push_back(entry.number);
    request.token = page.next_token;
  } while (!request.token.empty());
  return numbers;
}

TEST_P(StoreTest, AStoreOfFormat2GainsAnAuditLogAndKeepsItsRows) {
  PrepareSchema(*Connect(), StoreAccess::kWrite, Migrations().first(2));
  Connect()->Run("INSERT INTO leases VALUES ('compensators', 'a', 'one', 7, 0)");
  const auto ledger = OpenControlLedger(location, kPatience);
  EXPECT_THAT(ledger->States(), IsEmpty());
  ledger->Record({0, "t", kMarch, "a", "who", "peer", "arm", "why"}, AddAMark);
  const AuditEntry e = ledger->ReadAudit("a", {}).rows.at(0);
  EXPECT_EQ(std::pair(e.number, e.time_unix_ns), std::pair(std::int64_t{1}, kMarch));
  EXPECT_THAT(
      (std::vector{e.stream, e.who, e.peer, e.action, e.reason, e.refusal, e.before, e.after}),
      ElementsAre("a", "who", "peer", "arm", "why", "", "", "x"));
  EXPECT_EQ(RowsIn("leases"), 1);
}

TEST_P(StoreTest, AStateChangesOnlyWithItsAuditEntry) {
  const auto ledger = OpenControlLedger(location, kPatience);
  ledger->Record({.token = "1", .stream = "a"}, AddAMark);
  ledger->Record({.token = "1", .stream = "a"}, AddAMark);
  ledger->Record({.token = "2", .stream = "a", .refusal = "no"}, {});
  EXPECT_THAT(InputErrorOf([&] {
                ledger->Record({.token = "3", .stream = "a"},
                               [](AuditEntry&) { throw InputError({.cause = "unsafe"}); });
              }),
              HasSubstr("unsafe"));
  EXPECT_THAT(NumbersOf(*ledger, "a"), ElementsAre(1, 2));
  Connect()->Run("INSERT INTO audit SELECT 3, 'x', 0, '', '', '', '', '', '', '', ''");
  EXPECT_NE(StoreErrorOf([&] { ledger->Record({.token = "4", .stream = "a"}, AddAMark); }),
            "no error");
  EXPECT_THAT(ledger->States(), ElementsAre(Pair("a", "x")));
}

TEST_P(StoreTest, ChangesOfACompensatorTakeTurns) {
  const auto ledger = OpenControlLedger(location, kPatience);
  std::vector<std::jthread> writers(3);
  for (std::size_t w = 0; w < writers.size(); ++w) {
    writers[w] = std::jthread([this, w] {
      const auto own = OpenControlLedger(location, kPatience);
      for (std::size_t n = 0; n < 4; ++n)
        own->Record({.token = std::to_string(10 * w + n), .stream = "a"}, AddAMark);
    });
  }
  writers.clear();
  EXPECT_THAT(ledger->States(), ElementsAre(Pair("a", std::string(12, 'x'))));
  for (const AuditEntry& entry : ledger->ReadAudit("", {}).rows)
    EXPECT_EQ(std::ssize(entry.after), entry.number);
}

TEST_P(StoreTest, TheAuditLogComesInPages) {
  const auto ledger = OpenControlLedger(location, kPatience);
  int token = 0;
  for (const char* stream : {"a", "b", "", "a", "a"})
    ledger->Record({.token = std::to_string(++token), .stream = stream}, {});
  EXPECT_THAT(NumbersOf(*ledger, ""), ElementsAre(1, 2, 3, 4, 5));
  EXPECT_THAT(NumbersOf(*ledger, "a"), ElementsAre(1, 3, 4, 5));
  for (const char* bad : {"1", "1.", "2.1", "1.1x", "1.-1"})
    EXPECT_THAT(InputErrorOf([&] { ledger->ReadAudit("", {.token = bad}); }), HasSubstr("token"));
}

}  // namespace
}  // namespace evenphase
