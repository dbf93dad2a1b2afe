find_package(yaml-cpp REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(CFITSIO REQUIRED IMPORTED_TARGET cfitsio)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_config STATIC ${sources})
target_include_directories(spinlens_config PUBLIC include PRIVATE src)
# yaml-cpp's target gained its namespace in 0.8.
target_link_libraries(spinlens_config PUBLIC spinlens_lensing
                      PRIVATE spinlens_lensing_internal fmt::fmt PkgConfig::CFITSIO PkgConfig::XXHASH
                              ZLIB::ZLIB
                              $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)
