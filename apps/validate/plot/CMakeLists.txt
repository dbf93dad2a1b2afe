file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_plot STATIC ${sources})
target_include_directories(spinlens_plot PUBLIC include PRIVATE src)
target_link_libraries(spinlens_plot PUBLIC spinlens_storage
                      PRIVATE fmt::fmt PkgConfig::PNG)
