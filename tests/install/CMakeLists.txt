# A user's project, which knows spinlens only as an installed package.
cmake_minimum_required(VERSION 3.22)
project(uses_spinlens LANGUAGES CXX)

find_package(spinlens 0.1 REQUIRED)

add_executable(round_trip round_trip.cpp)
target_link_libraries(round_trip PRIVATE spinlens::core)

add_executable(lens_dipole lens_dipole.cpp)
target_link_libraries(lens_dipole PRIVATE spinlens::lensing)

add_executable(lens_sky lens_sky.cpp)
target_link_libraries(lens_sky PRIVATE spinlens::lensing)
