file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_config STATIC ${sources})
target_include_directories(spinlens_config PUBLIC include PRIVATE src)
target_link_libraries(spinlens_config PUBLIC spinlens_lensing
                      PRIVATE spinlens_lensing_internal fmt::fmt PkgConfig::CFITSIO PkgConfig::XXHASH
                              ZLIB::ZLIB yaml-cpp::yaml-cpp)
