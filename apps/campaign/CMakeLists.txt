# What a directory holds. The Python package reads that too, and must not need MPI.
file(GLOB sources CONFIGURE_DEPENDS src/record/*.cpp)
add_library(spinlens_record STATIC ${sources})
target_include_directories(spinlens_record PUBLIC include PRIVATE src)
target_compile_definitions(spinlens_record PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_record PUBLIC spinlens_storage PRIVATE fmt::fmt yaml-cpp::yaml-cpp)

file(GLOB sources CONFIGURE_DEPENDS src/*.cpp src/workers/*.cpp)
list(FILTER sources EXCLUDE REGEX "/mpi_[a-z]+\\.cpp$")
add_library(spinlens_campaign STATIC ${sources})
target_include_directories(spinlens_campaign PUBLIC include PRIVATE src)
target_compile_definitions(spinlens_campaign PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_campaign PUBLIC spinlens_record
                      PRIVATE spinlens_inputs fmt::fmt Threads::Threads)

if(SPINLENS_MPI AND MPI_C_FOUND)
  target_sources(spinlens_campaign PRIVATE src/workers/mpi_communicator.cpp)
  target_link_libraries(spinlens_campaign PRIVATE MPI::MPI_C)
else()
  target_sources(spinlens_campaign PRIVATE src/workers/mpi_absent.cpp)
endif()
