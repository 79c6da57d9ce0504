/* SPDX-License-Identifier: MIT */
/* The radio is on whenever the node is, whatever its store holds. parts/supply.c pays. */
#include "../dualeh_policy.h"

DUALEH_POLICY(blind) = {.blind = true};
