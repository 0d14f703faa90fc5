# Finds the kernrace command, and defines kernrace_check(). This file stands alone: copy it into a project.
#
#   kernrace_check(TARGET <name> [SOURCES <file>...] [JOIN]
#                  [LOCAL_SIZE <n>...] [GLOBAL_SIZE <n>... | NUM_GROUPS <n>...] [REQUIRES <condition>...]
#                  [DEFINES <name[=value]>...] [INCLUDE_DIRS <folder>...] [CL_STD <version>]
#                  [CONFIG <file>] [FLAGS <flag>...])
#
# It sets Kernrace_FOUND, Kernrace_VERSION and KERNRACE_EXECUTABLE. KERNRACE_CHECK=OFF leaves all checks out.

if(CMAKE_VERSION VERSION_LESS 3.20)
  message(FATAL_ERROR "kernrace needs CMake 3.20 or later, in which Make reads depfiles")
endif()
cmake_policy(PUSH)
cmake_policy(VERSION 3.20)

option(KERNRACE_CHECK "Check OpenCL kernels for data races during the build" ON)
find_program(KERNRACE_EXECUTABLE kernrace
  PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin"
        "${CMAKE_CURRENT_LIST_DIR}/../target/release" "${CMAKE_CURRENT_LIST_DIR}/../target/debug"
  DOC "The kernrace command"
  NO_CMAKE_FIND_ROOT_PATH)
mark_as_advanced(KERNRACE_EXECUTABLE)

set(Kernrace_VERSION "")
if(KERNRACE_EXECUTABLE)
  execute_process(COMMAND "${KERNRACE_EXECUTABLE}" --version OUTPUT_VARIABLE Kernrace_VERSION ERROR_QUIET)
  string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" Kernrace_VERSION "${Kernrace_VERSION}")
endif()
include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(Kernrace
  REQUIRED_VARS KERNRACE_EXECUTABLE Kernrace_VERSION
  VERSION_VAR Kernrace_VERSION
  REASON_FAILURE_MESSAGE "install kernrace with cargo, or name it with -DKERNRACE_EXECUTABLE=<file>")

function(kernrace_check)
  cmake_parse_arguments(PARSE_ARGV 0 arg "JOIN" "TARGET;CL_STD;CONFIG"
    "SOURCES;LOCAL_SIZE;GLOBAL_SIZE;NUM_GROUPS;REQUIRES;DEFINES;INCLUDE_DIRS;FLAGS")
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "kernrace_check: unknown arguments: ${arg_UNPARSED_ARGUMENTS}")
  elseif(NOT DEFINED arg_TARGET)
    message(FATAL_ERROR "kernrace_check: TARGET is missing")
  elseif(NOT KERNRACE_CHECK)
    return()
  elseif(NOT KERNRACE_EXECUTABLE)
    message(FATAL_ERROR "kernrace_check: kernrace was not found; set KERNRACE_EXECUTABLE, or KERNRACE_CHECK=OFF")
  endif()

  set(base "${CMAKE_CURRENT_SOURCE_DIR}")
  if(NOT DEFINED arg_SOURCES AND TARGET ${arg_TARGET})
    get_target_property(arg_SOURCES ${arg_TARGET} SOURCES)
    get_target_property(base ${arg_TARGET} SOURCE_DIR)
    list(FILTER arg_SOURCES INCLUDE REGEX "\\.[cC][lL]$")
  endif()
  if(NOT arg_SOURCES)
    message(FATAL_ERROR "kernrace_check: there are no SOURCES, and ${arg_TARGET} has no .cl file")
  endif()
  set(sources "")
  foreach(source IN LISTS arg_SOURCES)
    get_filename_component(source "${source}" ABSOLUTE BASE_DIR "${base}")
    list(APPEND sources "${source}")
  endforeach()

  # The build tool decides what is checked again and how much runs at once.
  set(flags --quiet --no-cache --jobs=1)
  foreach(size IN ITEMS LOCAL_SIZE GLOBAL_SIZE NUM_GROUPS)
    if(DEFINED arg_${size})
      string(TOLOWER "${size}" flag)
      string(REPLACE "_" "-" flag "${flag}")
      list(JOIN arg_${size} "," value)
      list(APPEND flags "--${flag}=${value}")
    endif()
  endforeach()
  list(TRANSFORM arg_DEFINES REPLACE "^-D" "")
  _kernrace_add_flags(-D "${arg_DEFINES}")
  _kernrace_add_flags(-I "${arg_INCLUDE_DIRS}")
  list(TRANSFORM arg_REQUIRES PREPEND "--require=")
  list(TRANSFORM arg_CL_STD PREPEND "--cl-std=")
  list(TRANSFORM arg_CONFIG PREPEND "--config=")
  list(APPEND flags ${arg_REQUIRES} ${arg_CL_STD} ${arg_CONFIG} ${arg_FLAGS})

  # A target may be checked several times, under other settings.
  set(name "${arg_TARGET}")
  set(count 0)
  while(TARGET ${name})
    math(EXPR count "${count} + 1")
    set(name "${arg_TARGET}_kernrace_${count}")
  endwhile()

  set(stamps "")
  if(arg_JOIN)
    _kernrace_add_rule("${name}" "${sources}" --join)
  else()
    list(REMOVE_DUPLICATES sources)
    foreach(source IN LISTS sources)
      _kernrace_add_rule("${name}" "${source}")
    endforeach()
  endif()
  if(name STREQUAL arg_TARGET)
    add_custom_target(${name} ALL DEPENDS ${stamps})
  else()
    add_custom_target(${name} DEPENDS ${stamps})
    add_dependencies(${arg_TARGET} ${name})
  endif()
endfunction()

# Appends each item to the caller's `flags`. A generator expression may give a list, or nothing.
function(_kernrace_add_flags flag items)
  foreach(item IN LISTS items)
    if(item MATCHES "^\\$<")
      list(APPEND flags "$<$<BOOL:${item}>:${flag}$<JOIN:${item},$<SEMICOLON>${flag}>>")
    else()
      list(APPEND flags "${flag}${item}")
    endif()
  endforeach()
  set(flags "${flags}" PARENT_SCOPE)
endfunction()

# Adds the rule that checks one program under the caller's `flags`, and appends its stamp to `stamps`.
function(_kernrace_add_rule name files)
  list(GET files -1 shown)
  get_filename_component(shown "${shown}" NAME)
  string(REGEX REPLACE "[^A-Za-z0-9._-]" "_" shown "${shown}")
  string(SHA1 digest "${files}")
  string(SUBSTRING "${digest}" 0 8 digest)
  set(stamp "${CMAKE_CURRENT_BINARY_DIR}/kernrace/${name}/${shown}-${digest}.stamp")
  add_custom_command(
    OUTPUT "${stamp}"
    COMMAND "${KERNRACE_EXECUTABLE}" check "${flags}" ${ARGN} --stamp "${stamp}" --depfile "${stamp}.d" ${files}
    DEPENDS ${files} "${KERNRACE_EXECUTABLE}"
    DEPFILE "${stamp}.d"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    COMMENT "Checking ${shown} for races"
    COMMAND_EXPAND_LISTS
    VERBATIM)
  list(APPEND stamps "${stamp}")
  set(stamps "${stamps}" PARENT_SCOPE)
endfunction()

cmake_policy(POP)
