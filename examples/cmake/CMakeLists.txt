cmake_minimum_required(VERSION 3.20)
project(dot_product C)

# A project of your own keeps a copy of FindKernrace.cmake, and names that folder here.
list(APPEND CMAKE_MODULE_PATH "${CMAKE_CURRENT_SOURCE_DIR}/../../cmake")
find_package(Kernrace REQUIRED)
find_package(OpenCL REQUIRED)

set(WIDTH 64)
add_executable(dot_product main.c)
target_compile_definitions(dot_product PRIVATE WIDTH=${WIDTH} KERNELS="${CMAKE_CURRENT_SOURCE_DIR}/kernels")
target_link_libraries(dot_product PRIVATE OpenCL::OpenCL)

kernrace_check(TARGET dot_product SOURCES kernels/dot.cl LOCAL_SIZE ${WIDTH} DEFINES WIDTH=${WIDTH})
