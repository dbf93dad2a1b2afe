#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <optional>

#include <spinlens/core/execution.hpp>

#include "campaign/manifest.hpp"

namespace spinlens::campaign {

inline constexpr std::chrono::seconds kPatience{10};

/// Replaces the directory's manifest by `change` of it, which may be called several times, and
/// returns the result. No update is lost among any number of processes, and none takes a lock.
///
/// A writer first makes its temporary file, and reads the manifest only if it then sees no other
/// writer's. One that stalls for longer than `patience` has its temporary file removed, so its
/// rename fails and it starts again.
///
/// A manifest that has lines of a user's, such as comments, is first copied to NAME.kept, and
/// `on_kept` is told.
Manifest update_manifest(const std::filesystem::path& directory,
                         const std::function<Manifest(const std::optional<Manifest>&)>& change,
                         const Execution& execution = {},
                         std::chrono::milliseconds patience = kPatience,
                         const std::function<void(const std::filesystem::path&)>& on_kept = {});

}  // namespace spinlens::campaign
