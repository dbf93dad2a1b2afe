file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_bench STATIC ${sources})
target_include_directories(spinlens_bench PUBLIC include)
target_link_libraries(spinlens_bench PUBLIC spinlens_core nlohmann_json::nlohmann_json
                      PRIVATE spinlens_lensing fmt::fmt)

add_subdirectory(stages)
