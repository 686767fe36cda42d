#include <gmock/gmock.h>

#include <filesystem>
#include <map>

#include "common/base/output_file.h"
#include "common/bus/topic_rules.h"
#include "common/keys/curve_keys.h"
#include "common/keys/key_files.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::Not;

// The test pair of the zmq_curve(7) manual page. The public key starts with BB 88 47 1D 65 E2 65
// 9B.
constexpr const char* kPublic = "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hID";
constexpr const char* kSecret = "D:)Q[IlAW!ahhC2ac:9*A}h:p?([4%wOTJ%JR%cs";

AllowedKey KeyOf(BusRole role) {
  AllowedKey key = {.name = "one", .role = role, .public_key = kPublic};
  if (role == BusRole::kAgent) key.streams = {"a", "feeder-1"};
  return key;
}

TEST(BusRolesTest, EachTopicHasOnePublisher) {
  const std::map<BusRole, std::vector<std::string>> topics = {
      {BusRole::kAgent, {"samples/a", "replays/a", "spools/a", "references/feeder-1"}},
      {BusRole::kSequence,
       {"receipts/a", "measurements/a", "wiring/a", "intervals/a", "events/a", "owners/streams"}},
      {BusRole::kLoadFlow, {"states/a", "owners/networks"}},
      {BusRole::kCompensation, {"setpoints/a", "reports/a", "owners/compensators"}},
      {BusRole::kReader, {}}};
  for (const auto& [role, unused] : topics) {
    for (const auto& [owner, owned] : topics) {
      for (const std::string& topic : owned) {
        EXPECT_EQ(JudgePublishing(KeyOf(role), topic),
                  role == owner ? PublishVerdict::kAllowed : PublishVerdict::kOtherRole)
            << topic;
      }
    }
    for (const char* topic : {"samples", "owners/streams2", "only/setpoints/a/", "heartbeats/x",
                              "heartbeats/bb88471d65e2659b0/x"}) {
      EXPECT_EQ(JudgePublishing(KeyOf(role), topic), PublishVerdict::kOtherRole) << topic;
    }
    EXPECT_EQ(JudgePublishing(KeyOf(role), "heartbeats/bb88471d65e2659b/x"),
              PublishVerdict::kAllowed);
  }
}

TEST(BusRolesTest, AnAgentIsHeldToTheWholeNamesOfItsStreams) {
  const AllowedKey agent = KeyOf(BusRole::kAgent);
  for (const char* topic : {"samples/ab", "samples/", "samples/a/b", "spools/feeder-10"})
    EXPECT_EQ(JudgePublishing(agent, topic), PublishVerdict::kOtherStream) << topic;
  for (const char* prefix :
       {"only/receipts/a/", "only/setpoints/feeder-1/", "heartbeats/bb88471d65e2659b/x"}) {
    EXPECT_TRUE(MaySubscribe(agent, prefix)) << prefix;
  }
  for (const char* prefix : {"", "setpoints/a", "only/", "only//", "only/setpoints/a",
                             "only/setpoints/ab/", "only/measurements/a/", "heartbeats/"}) {
    EXPECT_FALSE(MaySubscribe(agent, prefix)) << prefix;
    EXPECT_TRUE(MaySubscribe(KeyOf(BusRole::kReader), prefix)) << prefix;
  }
}

TEST(AllowListTest, EditsKeepCommentsAndOtherKeys) {
  AllowedKey other = KeyOf(BusRole::kReader);
  other.public_key = MakeCurveKey().public_key;
  const std::string added =
      WithKeysAdded("version = 1 # Mine.", "f", {KeyOf(BusRole::kAgent), other});
  for (const std::string& text : {added, added + "revoked = false"}) {
    const std::string revoked = WithKeyRevoked(text, "f", other.public_key);
    EXPECT_THAT(revoked, HasSubstr("# Mine."));
    const std::vector<AllowedKey> keys = ParseAllowList(revoked, "f");
    ASSERT_EQ(keys.size(), 2);
    EXPECT_THAT(keys[0], testing::FieldsAre("one", BusRole::kAgent,
                                            testing::ElementsAre("a", "feeder-1"), kPublic, false));
    EXPECT_TRUE(keys[1].revoked);
  }
  const std::string one_line = std::string("version = 1\nkey = [{name = 'x', role = 'reader', ") +
                               "public_key = '" + kPublic + "'}]";
  EXPECT_THAT(InputErrorOf([&] { WithKeyRevoked(one_line, "f", kPublic); }),
              HasSubstr("cannot be edited"));
}

TEST(AllowListTest, AMistakeIsNamedWithItsLine) {
  const std::string key = std::string("[[key]]\nname = 'x'\npublic_key = '") + kPublic + "'\n";
  const std::string head = "version = 1\n" + key;
  const std::map<std::string, std::string> mistakes = {
      {key + "role = 'reader'", "version"},
      {"version = 2", "version"},
      {head + "role = 'raeder'", "did you mean \"reader\""},
      {head + "role = 'agent'", "streams"},
      {head + "role = 'agent'\nstreams = ['a/']", "f:6: key.streams"},
      {head + "role = 'reader'\nstreams = ['a']", "f:6: key.streams: only an agent"},
      {head + "role = 'reader'\nrevokd = true", "did you mean \"revoked\""},
      {head + "role = 'reader'\n" + key + "role = 'sequence'", "f:8: key.public_key: line 4"},
      {"version = 1\n[[key]]\nname = 'x'\nrole = 'reader'\npublic_key = 'x'",
       "f:5: key.public_key"}};
  for (const auto& mistake : mistakes) {
    EXPECT_THAT(InputErrorOf([&] { ParseAllowList(mistake.first, "f"); }),
                HasSubstr(mistake.second));
  }
}

TEST(KeyFilesTest, ASecretIsReadAsEditorsSaveItAndIsNeverQuoted) {
  const ScratchFolder folder;
  const fs::path file = folder.path() / kCurveSecretFile;
  const auto error = [&] { return InputErrorOf([&] { ReadCurveKey(folder.path()); }); };
  EXPECT_THAT(error(), HasSubstr("this key is missing"));
  WritePrivateFile(file, std::string("\xEF\xBB\xBF ") + kSecret + "\r\n");
  EXPECT_EQ(fs::status(file).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(ReadCurveKey(folder.path()).public_key, kPublic);
  fs::permissions(file, fs::perms::group_read, fs::perm_options::add);
  EXPECT_EQ(error(), "no error");
  fs::permissions(file, fs::perms::others_read, fs::perm_options::add);
  EXPECT_THAT(error(), HasSubstr("(mode 0644); run chmod 600"));
  WritePrivateFile(file, kSecret + std::string("x"));
  EXPECT_THAT(error(), testing::AllOf(HasSubstr("40 Z85"), Not(HasSubstr(kSecret))));
  EXPECT_EQ(fs::status(file).permissions(), fs::perms(0640));
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
}

TEST(KeyFilesTest, AnAllowListThatAnyoneCanChangeIsRefused) {
  const ScratchFolder folder;
  const fs::path file = folder.path() / kAllowListFile;
  WriteFile(file, EmptyAllowList());
  fs::permissions(file, fs::perms::others_write, fs::perm_options::add);
  EXPECT_THAT(InputErrorOf([&] { ReadAllowListText(file); }), HasSubstr("chmod 600"));
}

}  // namespace
}  // namespace evenphase
