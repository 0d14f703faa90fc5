# Lets find_package(Kernrace) work through CMAKE_PREFIX_PATH or Kernrace_DIR, as well as through CMAKE_MODULE_PATH.
include("${CMAKE_CURRENT_LIST_DIR}/FindKernrace.cmake")
