# `cmake --build build --target fuzzers` makes the libFuzzer programs, if there is a clang++.
# Only the readers need its instrumentation, so it compiles config/ alone, as one unit, and links
# the rest as this build has made it.
find_program(SPINLENS_FUZZ_COMPILER clang++)
if(NOT SPINLENS_FUZZ_COMPILER)
  return()
endif()

get_target_property(formats spinlens_formats SOURCES)
get_target_property(readers spinlens_config SOURCES)
list(APPEND readers ${formats})
list(TRANSFORM readers REPLACE "(.+)" "#include \"\\1\"\n" OUTPUT_VARIABLE includes)
string(JOIN "" includes ${includes})
file(CONFIGURE OUTPUT readers.cpp CONTENT "${includes}")

set(folders "$<TARGET_PROPERTY:spinlens_config,INCLUDE_DIRECTORIES>"
            "$<TARGET_PROPERTY:spinlens_formats,INCLUDE_DIRECTORIES>")
set(compile ${CMAKE_CXX_COMPILER_LAUNCHER} ${SPINLENS_FUZZ_COMPILER} -std=c++20 -O1 -gline-tables-only
            -D_GLIBCXX_ASSERTIONS -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
add_custom_command(OUTPUT readers.o DEPENDS spinlens_config spinlens_formats DEPFILE readers.d
  COMMAND_EXPAND_LISTS VERBATIM
  COMMAND ${compile} "-I$<JOIN:${folders},;-I>" -MD -MF readers.d -c readers.cpp -o readers.o)

foreach(name config map spectra)
  set(program ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/fuzz_${name})
  add_custom_command(OUTPUT ${program} DEPENDS readers.o fuzz_${name}.cpp COMMAND_EXPAND_LISTS VERBATIM
    COMMAND ${compile} "-I$<JOIN:${folders},;-I>" ${CMAKE_CURRENT_SOURCE_DIR}/fuzz_${name}.cpp readers.o
            $<TARGET_FILE:spinlens_lensing> $<TARGET_FILE:spinlens_core> $<TARGET_LINKER_FILE:fmt::fmt>
            -lyaml-cpp -lz ${CFITSIO_LDFLAGS} ${XXHASH_LDFLAGS} ${FFTW3_LDFLAGS} ${HWY_LDFLAGS}
            ${OpenMP_CXX_LIBRARIES} -o ${program})
  list(APPEND programs ${program})
endforeach()
add_custom_target(fuzzers DEPENDS ${programs})

# The ordinary compiler sees the entry points too, and so does clang-tidy.
add_library(spinlens_fuzz_entries OBJECT fuzz_config.cpp fuzz_map.cpp fuzz_spectra.cpp)
target_link_libraries(spinlens_fuzz_entries PRIVATE spinlens_config)
target_include_directories(spinlens_fuzz_entries PRIVATE ${PROJECT_SOURCE_DIR}/config/src)
set_target_properties(spinlens_fuzz_entries PROPERTIES UNITY_BUILD OFF)
