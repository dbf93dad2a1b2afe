file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(spinlens_lensing STATIC ${sources})
add_library(spinlens::lensing ALIAS spinlens_lensing)
target_include_directories(spinlens_lensing PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                            PRIVATE src)
target_link_libraries(spinlens_lensing PUBLIC spinlens_core
                      PRIVATE $<BUILD_INTERFACE:spinlens_core_internal> fmt::fmt
                              $<BUILD_INTERFACE:PkgConfig::HWY>)

# The built-in spectra: each table becomes a list of numbers that a source file includes.
foreach(name planck2018_lenspotentialCls planck2018_r1_tensCls planck2018_shares)
  set(table ${CMAKE_CURRENT_SOURCE_DIR}/data/${name}.dat)
  set(numbers ${CMAKE_CURRENT_BINARY_DIR}/tables/${name}.inc)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table})
  if(${table} IS_NEWER_THAN ${numbers})
    file(STRINGS ${table} rows REGEX "^ *[0-9]")
    list(TRANSFORM rows STRIP)
    list(TRANSFORM rows REPLACE " +" ",")
    list(JOIN rows ",\n" text)
    file(WRITE ${numbers} "${text}\n")
  endif()
endforeach()
target_include_directories(spinlens_lensing PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/tables)

# The headers that are not installed, for the rest of this project.
add_library(spinlens_lensing_internal INTERFACE)
target_include_directories(spinlens_lensing_internal INTERFACE src)
target_link_libraries(spinlens_lensing_internal INTERFACE spinlens_lensing spinlens_core_internal)

file(GLOB_RECURSE kernels src/*_simd.cpp)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
