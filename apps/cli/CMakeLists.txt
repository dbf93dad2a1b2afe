# A library, so that the Python package offers the same command.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(spinlens_cli STATIC ${sources})
target_include_directories(spinlens_cli PUBLIC include)
target_compile_definitions(spinlens_cli PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_cli PRIVATE spinlens_bench spinlens_campaign spinlens_config
                                           spinlens_plot spinlens_report Boost::program_options
                                           fmt::fmt nlohmann_json::nlohmann_json)

add_executable(spinlens main.cpp)
target_link_libraries(spinlens PRIVATE spinlens_cli)
if(TARGET spinlens_cuda)
  add_dependencies(spinlens spinlens_cuda)
endif()
install(TARGETS spinlens)
