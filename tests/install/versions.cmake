# The installed package serves projects that ask for any earlier release, and none for a later one.
foreach(earlier 0.1 0.1.0 0.2)
  find_package(spinlens ${earlier} REQUIRED)
endforeach()

math(EXPR next_minor "${spinlens_VERSION_MINOR} + 1")
set(later ${spinlens_VERSION_MAJOR}.${next_minor})
find_package(spinlens ${later} QUIET)
if(spinlens_FOUND)
  message(FATAL_ERROR "spinlens ${spinlens_VERSION} was accepted in place of ${later}")
endif()
