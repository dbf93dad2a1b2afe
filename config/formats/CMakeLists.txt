file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_formats STATIC ${sources})
target_include_directories(spinlens_formats PUBLIC include PRIVATE src)
target_link_libraries(spinlens_formats PUBLIC spinlens_lensing fmt::fmt
                      PRIVATE Iconv::Iconv PkgConfig::CFITSIO ZLIB::ZLIB)
