/* SPDX-License-Identifier: MIT */
#include "serving/codec.c" /* builds name this file, so it keeps its place */
