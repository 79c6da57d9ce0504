/* SPDX-License-Identifier: MIT */
#include "serving/framing.c" /* builds name this file, so it keeps its place */
