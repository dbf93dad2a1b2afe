add_subdirectory(statistics)
add_subdirectory(plot)
add_subdirectory(report)
