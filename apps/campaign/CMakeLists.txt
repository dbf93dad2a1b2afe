find_package(Threads REQUIRED)
find_package(yaml-cpp REQUIRED)

set(SPINLENS_MPI AUTO CACHE STRING "Run campaigns under MPI: ON, OFF, or AUTO for where found")
if(SPINLENS_MPI STREQUAL "AUTO")
  find_package(MPI COMPONENTS C)
elseif(SPINLENS_MPI)
  find_package(MPI REQUIRED COMPONENTS C)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/mpi_[a-z]+\\.cpp$")
add_library(spinlens_campaign STATIC ${sources})
target_include_directories(spinlens_campaign PUBLIC include PRIVATE src)
target_compile_definitions(spinlens_campaign PRIVATE SPINLENS_VERSION="${PROJECT_VERSION}")
target_link_libraries(spinlens_campaign PUBLIC spinlens_storage
                      PRIVATE spinlens_inputs spinlens_lensing_internal fmt::fmt Threads::Threads
                              $<IF:$<TARGET_EXISTS:yaml-cpp::yaml-cpp>,yaml-cpp::yaml-cpp,yaml-cpp>)

if(SPINLENS_MPI AND MPI_C_FOUND)
  target_sources(spinlens_campaign PRIVATE src/workers/mpi_communicator.cpp)
  target_compile_definitions(spinlens_campaign PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(spinlens_campaign PRIVATE MPI::MPI_C)
else()
  target_sources(spinlens_campaign PRIVATE src/workers/mpi_absent.cpp)
endif()
