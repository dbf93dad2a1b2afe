add_subdirectory(storage)
add_subdirectory(inputs)
