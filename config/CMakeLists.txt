add_subdirectory(formats)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_config STATIC ${sources})
target_include_directories(spinlens_config PUBLIC include PRIVATE src)
target_link_libraries(spinlens_config PUBLIC spinlens_formats
                      PRIVATE PkgConfig::XXHASH yaml-cpp::yaml-cpp)
