/* SPDX-License-Identifier: MIT */
#include "serving/node.c" /* builds name this file, so it keeps its place */
