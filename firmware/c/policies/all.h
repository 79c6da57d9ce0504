/* SPDX-License-Identifier: MIT */
/* Every policy. schedule.c includes this, so a build names none of their files. */
#include "learning.c"

#include "adaptive.c"
#include "anchored.c"
#include "beacon.c"
#include "blind.c"
#include "dilated.c"
#include "feedback.c"
#include "greedy.c"
#include "unconstrained.c"
#include "uncoordinated.c"

#ifdef DUALEH_USER_POLICY
#include DUALEH_USER_POLICY
void dualeh_needs_DUALEH_USER_POLICY(void) {}
#else
DUALEH_POLICY(user) = {0};
#endif

#define DUALEH_EACH_POLICY(DO)                                \
    DO(DUALEH_FEEDBACK, dualeh_feedback)                      \
    DO(DUALEH_ANCHORED, dualeh_anchored)                      \
    DO(DUALEH_ADAPTIVE, dualeh_adaptive)                      \
    DO(DUALEH_DILATED, dualeh_dilated)                        \
    DO(DUALEH_UNCOORDINATED, dualeh_uncoordinated)            \
    DO(DUALEH_UNCONSTRAINED, dualeh_unconstrained)            \
    DO(DUALEH_GREEDY, dualeh_greedy)                          \
    DO(DUALEH_BLIND, dualeh_blind)                            \
    DO(DUALEH_BEACON, dualeh_beacon)                          \
    DO(DUALEH_USER, dualeh_user)
