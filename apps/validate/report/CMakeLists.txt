file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_report STATIC ${sources})
target_include_directories(spinlens_report PUBLIC include PRIVATE src)
target_compile_definitions(spinlens_report PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_report PUBLIC spinlens_reconstruct spinlens_validate
                      PRIVATE spinlens_plot spinlens_inputs Boost::headers fmt::fmt)
