# dualeh's C firmware, for add_subdirectory or FetchContent. It sets no compiler flags.
#
#   dualeh::core  both nodes' state machines
#   dualeh::node  the core, the host's protocol and the serial frames
#
# As an ESP-IDF component it is one library. ESP-IDF first reads this file as a script, in which
# project() is an error. A component may also take the two targets through add_subdirectory.
if(ESP_PLATFORM AND (CMAKE_SCRIPT_MODE_FILE OR COMPONENT_DIR STREQUAL CMAKE_CURRENT_LIST_DIR))
    idf_component_register(SRC_DIRS firmware/c INCLUDE_DIRS firmware/c)
    return()
endif()

cmake_minimum_required(VERSION 3.13...3.25)
file(STRINGS library.json DUALEH_VERSION_LINE REGEX "\"version\"")
string(REGEX MATCH "[0-9.]+" DUALEH_RELEASE "${DUALEH_VERSION_LINE}")
project(dualeh VERSION ${DUALEH_RELEASE} LANGUAGES C)

# These include the files in the sub-folders of firmware/c.
add_library(dualeh_core STATIC
    firmware/c/arithmetic.c
    firmware/c/battery.c
    firmware/c/receiver.c
    firmware/c/schedule.c
    firmware/c/transmitter.c)
target_include_directories(dualeh_core PUBLIC firmware/c)
target_compile_features(dualeh_core PUBLIC c_std_99)
add_library(dualeh::core ALIAS dualeh_core)

add_library(dualeh_node STATIC
    firmware/c/codec.c
    firmware/c/framing.c
    firmware/c/node.c
    firmware/c/runner.c)
target_link_libraries(dualeh_node PUBLIC dualeh_core)
add_library(dualeh::node ALIAS dualeh_node)
