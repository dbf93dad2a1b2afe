if(NOT SPINLENS_PYTHON)
  return()
endif()

execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE
                RESULT_VARIABLE nanobind_failed ERROR_QUIET)
if(nanobind_failed)
  message(FATAL_ERROR "SPINLENS_PYTHON needs nanobind: ${Python_EXECUTABLE} -m pip install nanobind")
endif()
find_package(nanobind CONFIG REQUIRED)

set(packages ${PROJECT_BINARY_DIR}/python)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
# nanobind ignores STABLE_ABI unless the lookup of Python has asked for it.
nanobind_add_module(spinlens_python STABLE_ABI NB_SUPPRESS_WARNINGS ${sources})
set_target_properties(spinlens_python PROPERTIES OUTPUT_NAME _core
                      LIBRARY_OUTPUT_DIRECTORY ${packages}/spinlens)
target_compile_definitions(spinlens_python PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_python PRIVATE spinlens_inputs spinlens_record fmt::fmt)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Keeps our symbols from meeting those of other extensions.
  target_link_options(spinlens_python PRIVATE LINKER:--exclude-libs,ALL)

  # FFTW's planner, wisdom and thread count are global to a library, and pyFFTW changes them. The
  # archive gives the extension an FFTW of its own.
  pkg_get_variable(fftw_folder fftw3 libdir)
  find_library(SPINLENS_FFTW_ARCHIVE libfftw3.a HINTS ${fftw_folder} NO_DEFAULT_PATH)
  include(CheckCSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_LINK_OPTIONS -shared LINKER:--exclude-libs,ALL)
  set(CMAKE_REQUIRED_FLAGS -fPIC)
  set(CMAKE_REQUIRED_LIBRARIES ${SPINLENS_FFTW_ARCHIVE} m)
  if(SPINLENS_FFTW_ARCHIVE)
    check_c_source_compiles("void fftw_plan_dft_1d(void); int main(void) { fftw_plan_dft_1d(); }"
                            SPINLENS_FFTW_ARCHIVE_IS_RELOCATABLE)
  endif()
  cmake_pop_check_state()
  if(SPINLENS_FFTW_ARCHIVE_IS_RELOCATABLE)
    target_link_libraries(spinlens_python PRIVATE -Wl,--whole-archive ${SPINLENS_FFTW_ARCHIVE}
                                                  -Wl,--no-whole-archive)
    target_sources(spinlens_python PRIVATE fftw_allocation.cpp)
    target_link_options(spinlens_python PRIVATE LINKER:--wrap=fftw_kernel_malloc)
  else()
    message(WARNING "There is no libfftw3.a that was built with -fPIC, so the Python package shares "
                    "FFTW with its process. Do not use pyFFTW on that same library beside it.")
  endif()
endif()

# The build directory links to the Python sources and the command, so edits need no rebuild.
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi *.typed)
foreach(module IN LISTS modules)
  get_filename_component(folder ${packages}/${module} DIRECTORY)
  file(MAKE_DIRECTORY ${folder})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${packages}/${module} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/spinlens ${packages}/_spinlens_launcher/spinlens
     SYMBOLIC)

if(SKBUILD)
  install(TARGETS spinlens_python LIBRARY DESTINATION spinlens COMPONENT python)
  install(TARGETS spinlens RUNTIME DESTINATION _spinlens_launcher COMPONENT python)
endif()
