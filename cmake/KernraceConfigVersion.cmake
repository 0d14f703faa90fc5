# The version that counts is the command's, which FindKernrace.cmake compares with the one asked for.
set(PACKAGE_VERSION "${PACKAGE_FIND_VERSION}")
set(PACKAGE_VERSION_COMPATIBLE TRUE)
