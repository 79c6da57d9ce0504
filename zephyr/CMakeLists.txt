# dualeh's C firmware as a Zephyr module. A library of Zephyr's own kind gets the board's flags.
file(GLOB DUALEH_SOURCES "${CMAKE_CURRENT_LIST_DIR}/../firmware/c/*.c")
zephyr_library_named(dualeh)
zephyr_library_sources(${DUALEH_SOURCES})
zephyr_include_directories(../firmware/c)
