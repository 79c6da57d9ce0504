name: dualeh
build:
  cmake: zephyr
