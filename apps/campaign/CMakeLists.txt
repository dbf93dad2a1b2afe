file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/mpi_[a-z]+\\.cpp$")
add_library(spinlens_campaign STATIC ${sources})
target_include_directories(spinlens_campaign PUBLIC include PRIVATE src)
target_compile_definitions(spinlens_campaign PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_campaign PUBLIC spinlens_storage
                      PRIVATE spinlens_inputs fmt::fmt Threads::Threads
                              yaml-cpp::yaml-cpp)

if(SPINLENS_MPI AND MPI_C_FOUND)
  target_sources(spinlens_campaign PRIVATE src/workers/mpi_communicator.cpp)
  target_link_libraries(spinlens_campaign PRIVATE MPI::MPI_C)
else()
  target_sources(spinlens_campaign PRIVATE src/workers/mpi_absent.cpp)
endif()
