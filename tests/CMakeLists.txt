add_library(spinlens_test_main STATIC support/main.cpp)
target_include_directories(spinlens_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(spinlens_test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                           SPINLENS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(spinlens_test_main PUBLIC doctest::doctest fmt::fmt)

# Builds the current folder's sources as test_<name>, linked with the remaining arguments.
function(spinlens_add_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE spinlens_test_main ${ARGN})
  add_test(NAME ${name} COMMAND test_${name})
endfunction()

file(GLOB_RECURSE lists CONFIGURE_DEPENDS */CMakeLists.txt)
list(FILTER lists EXCLUDE REGEX "/tests/(install/)?CMakeLists.txt$")
foreach(list IN LISTS lists)
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
