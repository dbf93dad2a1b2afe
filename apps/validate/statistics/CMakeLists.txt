file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_validate STATIC ${sources})
target_include_directories(spinlens_validate PUBLIC include PRIVATE src)
target_link_libraries(spinlens_validate PUBLIC spinlens_campaign
                      PRIVATE spinlens_inputs fmt::fmt Boost::headers nlohmann_json::nlohmann_json)
target_compile_definitions(spinlens_validate PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
