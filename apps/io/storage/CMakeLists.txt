file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_storage STATIC ${sources})
target_include_directories(spinlens_storage PUBLIC include PRIVATE src)
target_compile_definitions(spinlens_storage PRIVATE SPINLENS_WRITER_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_storage PUBLIC spinlens_config
                      PRIVATE Boost::headers fmt::fmt HDF5::HDF5)
