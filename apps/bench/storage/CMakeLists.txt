# `cmake --build build --target storage_benchmark`. It times storage's own steps beside plain HDF5.
add_executable(storage_benchmark EXCLUDE_FROM_ALL main.cpp)
target_include_directories(storage_benchmark PRIVATE ${PROJECT_SOURCE_DIR}/apps/io/storage/src)
target_link_libraries(storage_benchmark PRIVATE spinlens_storage fmt::fmt HDF5::HDF5)
