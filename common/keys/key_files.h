#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// Files that are their owner's alone.
namespace evenphase {

// Throws InputError if it cannot be read, or if others than its owner and group can read or write
// it. The group may, since Kubernetes gives a Secret to a pod through its group.
std::string ReadPrivateFile(const std::filesystem::path& path);

// Has mode 0600 from its first moment, and appears whole or not at all, even across a power cut.
// In place of an older file it keeps that one's owner, and its group's right to read.
void WritePrivateFile(const std::filesystem::path& path, std::string_view bytes);

// With mode 0700, unless it is there already.
void MakePrivateFolder(const std::filesystem::path& path);

}  // namespace evenphase
