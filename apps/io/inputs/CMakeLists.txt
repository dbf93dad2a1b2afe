file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_inputs STATIC ${sources})
target_include_directories(spinlens_inputs PUBLIC include PRIVATE src)
target_link_libraries(spinlens_inputs PUBLIC spinlens_config
                      PRIVATE spinlens_storage fmt::fmt)
