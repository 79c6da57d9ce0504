/* SPDX-License-Identifier: MIT */
#include "serving/runner.c" /* builds name this file, so it keeps its place */
